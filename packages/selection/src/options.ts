import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type Criterion, resolveCriterion } from "@glmm-select/criteria";
import { type Likelihood, resolveLikelihood } from "@glmm-select/likelihoods";
import { FIT_OPTIONS, type FitOptions, requireFlag, resolveSettings, type Settings } from "@glmm-select/model";
import { type Penalty, type PenaltyShape, resolvePenalty } from "@glmm-select/penalties";

export interface SelectOptions extends FitOptions, PenaltyShape {
  readonly penalty?: string | Penalty;
  /** Makes one penalized fit at this level, on glmnet's scale, in place of the search. */
  readonly lambda?: number;
  /** The level for the rows of L. It defaults to `lambda`. */
  readonly lambdaRandom?: number;
  readonly criterion?: string | Criterion;
  /** Terms that stay in whatever the data say, as pieces of formula: "dose + (1 | site)". */
  readonly keep?: string | readonly string[];
  /** Whether a random slope keeps its fixed effect, and an interaction its margins. Default true. */
  readonly hierarchy?: boolean;
  /** Whether the chosen terms are fitted again without the penalty. Default true. */
  readonly refit?: boolean;
  /** Whether the best model of the path is improved term by term. Default true in a search that refits. */
  readonly refine?: boolean;
}

export const SELECT_OPTIONS: readonly string[] = [
  ...FIT_OPTIONS,
  ...["penalty", "lambda", "lambdaRandom", "alpha", "gamma", "criterion", "keep", "hierarchy", "refit", "refine"],
];

/** The options of a selection, checked and with every name looked up. */
export interface Plan {
  /** Of the final fit. */
  readonly settings: Settings;
  /** Never REML, whose values do not compare across fixed effects. */
  readonly likelihood: Likelihood;
  readonly penalty: Penalty;
  readonly criterion: Criterion;
  readonly lambda: number | null;
  readonly lambdaRandom: number | null;
  readonly keep: readonly string[];
  readonly hierarchy: boolean;
  readonly refit: boolean;
  readonly refine: boolean;
}

function level(name: string, value: number | undefined): number | null {
  if (value === undefined || (typeof value === "number" && value >= 0 && Number.isFinite(value))) return value ?? null;
  throw new GlmmError("invalid-option", `${name} is ${value}.`, "Give a number from 0.");
}

export function resolvePlan(options: SelectOptions): Plan {
  refuseUnknownOptions("select", options, SELECT_OPTIONS);
  for (const flag of ["hierarchy", "refit", "refine"] as const) requireFlag(flag, options[flag]);
  const { hierarchy = true, refit = true, alpha, gamma } = options;
  const lambda = level("lambda", options.lambda);
  const lambdaRandom = level("lambdaRandom", options.lambdaRandom) ?? lambda;
  const canRefine = refit && lambdaRandom === null;
  if (options.refine && !canRefine) {
    const cause = "Refinement compares unpenalized fits, so it goes with neither a given lambda nor refit: false.";
    throw new GlmmError("invalid-option", cause, "Leave one of them out.");
  }
  if (options.reml && !refit) {
    throw new GlmmError("unsupported", "Penalized estimates are by ML, not REML.", "Leave out reml, or refit.");
  }
  const keep = [options.keep ?? []].flat();
  if (keep.some((text) => typeof text !== "string")) {
    throw new GlmmError("invalid-option", "keep is not text.", 'Give terms as in ["dose", "(1 | site)"].');
  }
  const settings = resolveSettings(options);
  return {
    settings,
    likelihood: options.reml ? resolveLikelihood({ ...options, reml: false }) : settings.likelihood,
    penalty: resolvePenalty(options.penalty, { alpha, gamma }),
    criterion: resolveCriterion(options.criterion),
    lambda,
    lambdaRandom,
    keep,
    hierarchy,
    refit,
    refine: options.refine ?? canRefine,
  };
}
