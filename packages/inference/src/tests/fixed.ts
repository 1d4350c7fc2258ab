import { checkOptions, type Warning } from "@glmm-select/core";
import { at, dense } from "@glmm-select/linalg";
import { type FixedEffect, type Model, partCoefficients } from "@glmm-select/model";
import { fTail, reachOf } from "../distributions.js";
import { caveats } from "../options.js";
import { referenceOf, type TestOptions, testOf } from "./choose.js";
import { TEST_OPTIONS, type TestName } from "./reference.js";

/** A coefficient with its test against zero. */
export type TestedEffect = FixedEffect & Required<Pick<FixedEffect, "df" | "statistic" | "p">>;

/** The result of `testFixed`. */
export interface FixedTests {
  /** The test that was used. */
  readonly test: TestName;
  /** Under "kenward-roger", `se` is the adjusted one. */
  readonly fixed: readonly TestedEffect[];
  /** The coefficients of the zero part, if there is one. */
  readonly zero?: readonly TestedEffect[];
  /** Those of the log of the dispersion, if it has a formula. */
  readonly dispersion?: readonly TestedEffect[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

export function finiteOrNull(value: number): number | null {
  return Number.isFinite(value) ? value : null;
}

function tested(effect: FixedEffect, df = Infinity): TestedEffect {
  if (!effect.se) return { ...effect, df: null, statistic: null, p: null };
  const statistic = effect.estimate / effect.se;
  return { ...effect, df: finiteOrNull(df), statistic, p: fTail(statistic ** 2, 1, df) };
}

/** Tests each coefficient against zero. One without a standard error gets nulls. */
export function testFixed(model: Model, options: TestOptions = {}): FixedTests {
  checkOptions("testFixed", options, TEST_OPTIONS);
  const test = testOf(model, options);
  const p = model.fixed.length;
  const reference = test === "wald" || p === 0 ? null : referenceOf(model, test, "testFixed");
  const fixed = model.fixed.map((effect, j) => {
    if (!reference || effect.se === null) return tested(effect);
    const { df } = reference.calibrate(dense(1, p, (_, column) => Number(column === j)));
    return tested({ ...effect, se: Math.sqrt(at(reference.vcov, j, j)) }, df);
  });
  const parts = partCoefficients(model).map(({ part, coefficients }) => [part, coefficients.map((own) => tested(own))]);
  return { test, fixed, ...Object.fromEntries(parts), warnings: caveats(model) };
}

/** With the interval that agrees with its test. @internal */
export function withLimits(
  effect: TestedEffect,
  level = 0.95,
): TestedEffect & Record<"lower" | "upper", number | null> {
  const half = (effect.se ?? Number.NaN) * reachOf(level, effect.df ?? Infinity);
  return { ...effect, lower: finiteOrNull(effect.estimate - half), upper: finiteOrNull(effect.estimate + half) };
}
