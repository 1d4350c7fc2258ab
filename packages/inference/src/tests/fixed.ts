import { refuseUnknownOptions, type Warning } from "@glmm-select/core";
import { at, dense } from "@glmm-select/linalg";
import type { FixedEffect, Model } from "@glmm-select/model";
import { fTail } from "../distributions.js";
import { caveats } from "../options.js";
import { referenceOf, type TestOptions, testOf } from "./choose.js";
import type { TestName } from "./reference.js";

export type TestedEffect = FixedEffect & Required<Pick<FixedEffect, "df" | "statistic" | "p">>;

export interface FixedTests {
  readonly test: TestName;
  /** Under "kenward-roger", `se` is the adjusted one. */
  readonly fixed: readonly TestedEffect[];
  readonly zero?: readonly TestedEffect[];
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
  refuseUnknownOptions("testFixed", options, ["test"]);
  const test = testOf(model, options);
  const p = model.fixed.length;
  const reference = test === "wald" || p === 0 ? null : referenceOf(model, test, "testFixed");
  const fixed = model.fixed.map((effect, j) => {
    if (!reference) return tested(effect);
    const { df } = reference.calibrate(dense(1, p, (_, column) => Number(column === j)));
    return tested({ ...effect, se: Math.sqrt(at(reference.vcov, j, j)) }, df);
  });
  const zero = model.zero?.map((effect) => tested(effect));
  return { test, fixed, ...(zero && { zero }), warnings: caveats(model) };
}
