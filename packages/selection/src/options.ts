import type { Criterion } from "@glmm-select/criteria";
import { FIT_OPTIONS, type FitOptions } from "@glmm-select/model";
import type { Penalty, PenaltyShape } from "@glmm-select/penalties";

export type SearchName =
  "path" | "backward" | "two-stage" | "threshold" | "all" | "fence" | "adaptive-fence" | "additive" | "spike-slab";

export interface SelectOptions extends FitOptions, PenaltyShape {
  /** A published method. Any other option overrides its part. */
  readonly method?: string;
  readonly penalty?: string | Penalty;
  /** Makes one penalized fit at this level, on glmnet's scale, in place of the search. */
  readonly lambda?: number;
  /** The level for the rows of L. It defaults to `lambda`, and 0 keeps the random terms as they are written. */
  readonly lambdaRandom?: number;
  /** Multiplies lambda for the fixed terms named. 0 frees a term, and Infinity bars it. */
  readonly penaltyWeights?: Readonly<Record<string, number>>;
  /** "position" multiplies the lambda of the k-th row of each L by the root of k, and "slopes" frees random intercepts. Default "equal". */
  readonly rowWeights?: "equal" | "position" | "slopes";
  /** The fit that adaptive weights and IC_Q start from: all terms, a tuned lasso, or a lasso at this lambda. */
  readonly pilot?: "full" | "lasso" | number;
  /** How many fits an adaptive penalty makes, each weighting the next. The pilot is the first. Default 2. */
  readonly stages?: number;
  /** Fits each support again at this share of lambda. `true` tunes the share too. */
  readonly relax?: number | boolean;
  /** Bars the random terms whose variance is below this in a lightly penalized fit. */
  readonly screen?: number;
  readonly criterion?: string | Criterion;
  /** For the criterion "cv". Default 10, or the number of groups if that is less. */
  readonly folds?: number;
  /** Which models are visited. Default "path". */
  readonly search?: SearchName;
  /** Whether the criterion scores the path's unpenalized refits or its penalized fits. */
  readonly compare?: "refits" | "penalized";
  /** The only models that "all" and the fences consider, as formulas made of the candidates. */
  readonly among?: readonly string[];
  /** The plain fence's distance from the best fit, in standard errors. Default 1. */
  readonly fenceWidth?: number;
  /** The adaptive fence's simulated data sets. Default 200. */
  readonly replicates?: number;
  /** For "spike-slab": the column whose every level has its own residual variance. */
  readonly varianceBy?: string;
  /** For "spike-slab": how many orders of the terms to try, keeping the best bound. Default 1. */
  readonly orders?: number;
  /** Terms that stay in whatever the data say, as pieces of formula: "dose + (1 | site)". */
  readonly keep?: string | readonly string[];
  /** Whether a random slope keeps its fixed effect, and an interaction its margins. Default true. */
  readonly hierarchy?: boolean;
  /** Whether the chosen terms are fitted again without the penalty. Default true, except under "cv". */
  readonly refit?: boolean;
  /** Whether the best refit of the path is improved term by term. Default true where refits are compared. */
  readonly refine?: boolean;
}

export const SELECT_OPTIONS: readonly string[] = [
  ...FIT_OPTIONS,
  ...["method", "penalty", "lambda", "lambdaRandom", "alpha", "gamma", "penaltyWeights", "pilot", "stages", "relax"],
  ...["keep", "hierarchy", "refit", "refine", "varianceBy", "orders"],
  ...["rowWeights", "screen", "criterion", "folds", "search", "compare", "among", "fenceWidth", "replicates"],
];
