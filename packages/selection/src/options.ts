import type { OptionsOf } from "@glmm-select/core";
import {
  checkNumber,
  choiceOption,
  customOption,
  GlmmError,
  listOption,
  namedOption,
  numberOption,
  numberOrWord,
  parseNumber,
  switchOption,
  textOption,
} from "@glmm-select/core";
import type { Criterion, CriterionName } from "@glmm-select/criteria";
import { CRITERIA } from "@glmm-select/criteria";
import { FIT_OPTION_TABLE } from "@glmm-select/model";
import type { Penalty, PenaltyName } from "@glmm-select/penalties";
import { PENALTY_NAMES } from "@glmm-select/penalties";

const SEARCH_NAMES = [
  "path",
  "backward",
  "two-stage",
  "threshold",
  "all",
  "fence",
  "adaptive-fence",
  "additive",
  "spike-slab",
] as const;
/** The values of the option `search`, which says how `select` finds the models that it scores. */
export type SearchName = (typeof SEARCH_NAMES)[number];

const METHOD_NAMES = [
  "crepe",
  "cholesky-icq",
  "factor-mcem",
  "lmm-lasso",
  "em-lasso",
  "glmm-lasso",
  "glmm-lasso-threshold",
  "lasso",
  "group-lasso",
  "adaptive-lasso",
  "multi-step-lasso",
  "relaxed-lasso",
  "additive",
  "spike-slab",
  "fence",
  "adaptive-fence",
] as const;
export type MethodName = (typeof METHOD_NAMES)[number];

/** The criteria that need more than a model's own fit. */
const SEARCH_CRITERIA = ["robust-ebic", "icq", "icq-rows", "cv", "cbic"] as const;
export type ScorerName = CriterionName | (typeof SEARCH_CRITERIA)[number];

function addWeight(text: string, earlier: Record<string, number> = {}): Record<string, number> {
  const [, term, weight] = /^(.+)=([^=]+)$/.exec(text) ?? [];
  if (term !== undefined && !Number.isNaN(Number(weight))) return { ...earlier, [term]: Number(weight) };
  throw new GlmmError("invalid-option", `"${text}" is no weight.`, "Write term=number.");
}

/** The options of `select` beyond those of `fit`. @internal */
export const SEARCH_OPTIONS = {
  /** Terms that stay in whatever the data say, as pieces of formula: "dose + (1 | site)". */
  keep: listOption<string | readonly string[]>('terms that must stay, such as "dose + (1 | site)"', "formula"),
  /** Whether a hole in any candidate drops its row ("drop", the default), or only one in a term that is kept ("use"). */
  incomplete: choiceOption("use loses a row only for a hole in a term that is kept (default drop)", ["drop", "use"]),
  /** A published method. Any other option overrides its part. */
  method: namedOption("a published method", METHOD_NAMES),
  /** What scores the models. Default "robust-ebic". */
  criterion: namedOption<ScorerName, Criterion>("what scores the models (default robust-ebic)", [
    ...(Object.keys(CRITERIA) as CriterionName[]),
    ...SEARCH_CRITERIA,
  ]),
  /** For the criterion "cv". Default 10, or the number of groups if that is less. */
  folds: numberOption("the folds of cv", { least: 2, isWhole: true }),
  /** The penalty whose path proposes the models. Default "mcp". */
  penalty: namedOption<PenaltyName, Penalty>("the penalty of the path (default mcp)", PENALTY_NAMES),
  /** Makes one penalized fit at this level, on glmnet's scale, in place of the search. */
  lambda: numberOption("one penalized fit at this level, in place of the search", { least: 0 }),
  /** The level for the rows of L. It defaults to `lambda`, and 0 keeps the random terms as they are written. */
  lambdaRandom: numberOption("the level for random effects (default: lambda); 0 keeps them all", { least: 0 }),
  /** The penalty's share against a ridge. */
  alpha: numberOption("the penalty's share against a ridge"),
  /** The concavity of "mcp" or "scad". */
  gamma: numberOption("the concavity of mcp or scad"),
  /** Multiplies lambda for the fixed terms named. 0 frees a term, and Infinity bars it. */
  penaltyWeights: customOption<Readonly<Record<string, number>>>({
    help: "multiplies one term's lambda; repeat for more",
    value: "term=number",
    parse: addWeight,
  }),
  /** "position" multiplies the lambda of the k-th row of each L by the root of k, and "slopes" frees random intercepts. Default "equal". */
  rowWeights: choiceOption(
    "position makes the k-th random effect pay root k, and slopes frees the intercepts (default equal)",
    ["equal", "position", "slopes"],
  ),
  /** The fit that adaptive weights and IC_Q start from: all terms, a tuned lasso, or a lasso at this lambda. */
  pilot: customOption<"full" | "lasso" | number>(
    { help: "where adaptive weights and icq start: full, lasso or a lambda", value: "fit", parse: numberOrWord },
    (name, value) => value === "full" || value === "lasso" || checkNumber(name, value, { least: 0 }),
  ),
  /** How many fits an adaptive penalty makes, each weighting the next. The pilot is the first. Default 2. */
  stages: numberOption("the fits that an adaptive penalty makes", { least: 2, isWhole: true }),
  /** Fits each support again at this share of lambda. `true` tunes the share too. */
  relax: customOption<number | boolean>(
    {
      help: "fit each support again at this share of lambda, or tune the share",
      value: "share",
      isValueOptional: true,
      parse: parseNumber,
    },
    (name, value) => typeof value === "boolean" || checkNumber(name, value, { least: 0, most: 1 }),
  ),
  /** Bars the random terms whose variance is below this in a lightly penalized fit. */
  screen: numberOption("bar random slopes whose variance is below this in a first fit", { least: 0 }),
  /** Which models are visited. Default "path". */
  search: choiceOption("which models are visited (default path)", SEARCH_NAMES),
  /** Whether the criterion scores the path's unpenalized refits or its penalized fits. */
  compare: choiceOption("what the criterion scores", ["refits", "penalized"]),
  /** The only models that "all" and the fences consider, as formulas made of the candidates. */
  among: listOption("one of the models that all or a fence considers; repeat for more", "formula"),
  /** The plain fence's distance from the best fit, in standard errors. Default 1. */
  fenceWidth: numberOption("the plain fence's width in standard errors", { least: 0 }),
  /** The adaptive fence's simulated data sets. Default 200. */
  replicates: numberOption("the adaptive fence's simulated data sets", { least: 2, isWhole: true }),
  /** For "spike-slab": the column whose every level has its own residual variance. */
  varianceBy: textOption("for spike-slab, a residual variance for each level of this column", "column"),
  /** For "spike-slab": how many orders of the terms to try, keeping the best bound. Default 1. */
  orders: numberOption("the orders of the terms that spike-slab tries", { least: 1, isWhole: true }),
  /** Whether a random slope keeps its fixed effect, and an interaction its margins. Default true. */
  hierarchy: switchOption("allow a slope without its fixed effect, or an interaction without its margins", true),
  /** Whether the chosen terms are fitted again without the penalty. Default true, except under "cv". */
  refit: switchOption("keep the shrunken estimates", true),
  /** Whether the best refit of the path is improved term by term. Default true where refits are compared. */
  refine: switchOption("stop at the best model of the path", true),
};

/** @internal */
export const SELECT_OPTION_TABLE = { ...FIT_OPTION_TABLE, ...SEARCH_OPTIONS };

/** The options of `select`: those of `fit`, and those of the search. The default search needs none. */
export interface SelectOptions extends OptionsOf<typeof SELECT_OPTION_TABLE> {}

/** The names of the options of `select`. @internal */
export const SELECT_OPTIONS: readonly string[] = Object.keys(SELECT_OPTION_TABLE);
