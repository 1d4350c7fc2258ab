import { checkOptions, GlmmError, type OptionsOf, switchOption, type Warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { INTERCEPT } from "@glmm-select/formula";
import { formatNumber, levelOf, type Model, type Section, stateOf } from "@glmm-select/model";
import { thresholdCount } from "./combination.js";

import { LEVEL_OPTIONS } from "./options.js";
import { finiteOrNull, testFixed, withLimits } from "./tests/fixed.js";
import { TEST_OPTIONS, type TestName } from "./tests/reference.js";

/** @internal */
export const EXPONENTIATE_OPTIONS = {
  /** Whether to add the coefficients as odds, rate or hazard ratios. */
  exponentiate: switchOption("add the coefficients as odds, rate or hazard ratios"),
};

const RATIO_OPTIONS = { ...LEVEL_OPTIONS, ...TEST_OPTIONS };

/** The options of `exponentiate`. */
export interface RatioOptions extends OptionsOf<typeof RATIO_OPTIONS> {}

/** The result of `exponentiate`. */
export interface Ratios {
  /** What they are: "odds ratio", "rate ratio", "hazard ratio" or "mean ratio". */
  readonly name: string;
  /** The test that was used. */
  readonly test: TestName;
  /** The intervals' coverage. */
  readonly level: number;
  /** The intercept's is no ratio, but the odds, rate or mean at the reference. Thresholds have none. */
  readonly ratios: readonly {
    readonly term: string;
    readonly estimate: number;
    readonly lower: number | null;
    readonly upper: number | null;
    readonly p: number | null;
  }[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** What exp(coefficient) is called, or null where it means nothing. @internal */
export function ratioNameOf(model: Model): string | null {
  const { family } = stateOf(model);
  const { link, support } = traitsOf(family);
  // Under the cumulative complementary log-log link, a positive coefficient lowers the hazard.
  if (link.ratioOf === "hazards") return family.thresholds ? "inverse hazard ratio" : "hazard ratio";
  if (family.hazard && link.isLog) return "hazard ratio";
  if (link.ratioOf === "odds") return "odds ratio";
  if (link.ratioOf !== "means") return null;
  return support === "count" ? "rate ratio" : support === "trials" ? "risk ratio" : "mean ratio";
}

export function requireRatioName(model: Model): string {
  const name = ratioNameOf(model);
  if (name) return name;
  const cause = `Under the ${model.link} link, exp(coefficient) is no ratio of odds, rates or hazards.`;
  throw new GlmmError("unsupported", cause, "Leave exponentiate out, or use the log, logit or cloglog link.");
}

/** The coefficients as odds, rate or hazard ratios, with their intervals. */
export function exponentiate(model: Model, options: RatioOptions = {}): Ratios {
  checkOptions("exponentiate", options, RATIO_OPTIONS);
  const [name, level] = [requireRatioName(model), levelOf(options)];
  const { test, fixed, warnings } = testFixed(model, { test: options.test });
  const ratios = fixed.slice(thresholdCount(model)).map((effect) => {
    const { term, estimate, p, ...limits } = withLimits(effect, level);
    const [lower, upper] = [limits.lower, limits.upper].map((end) => finiteOrNull(Math.exp(end ?? Number.NaN)));
    return { term, estimate: Math.exp(estimate), lower, upper, p };
  });
  return { name, test, level, ratios, warnings };
}

/** @internal */
export function ratioSection({ name, level, ratios }: Ratios): Section {
  const rows = ratios.map(({ term, estimate, lower, upper }) => [term, ...[estimate, lower, upper].map(formatNumber)]);
  const hasIntercept = ratios.some(({ term }) => term.endsWith(INTERCEPT));
  return {
    topic: "coefficients",
    title: `${name[0].toUpperCase()}${name.slice(1)}s, with ${Number((100 * level).toPrecision(6))}% intervals`,
    table: { header: ["term", name, "lower", "upper"], rows, labels: 1 },
    notes: hasIntercept ? ["The intercept's row is no ratio, but the baseline that the others multiply."] : [],
  };
}
