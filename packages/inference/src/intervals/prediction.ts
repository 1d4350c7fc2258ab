import {
  checkOptions,
  choiceOption,
  createRandom,
  customOption,
  GlmmError,
  isGlmmError,
  type OptionsOf,
} from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { applyRecipe, type Data, type NewRows } from "@glmm-select/formula";
import { at } from "@glmm-select/linalg";
import { levelOf, type Model, predict, stateOf } from "@glmm-select/model";
import { reachOf } from "../distributions.js";
import { type PredictionError, predictionErrors } from "../linear/prediction-error.js";
import { isMeanOfPredictor } from "../means/scale.js";
import { LEVEL_OPTIONS, sourceOf } from "../options.js";
import { isLinear, requireLinear } from "../tests/choose.js";

const ERROR_OPTIONS = {
  /** "second-order", the default for a Gaussian model, allows for the variances being estimates. */
  mse: choiceOption("the error's approximation (default second-order for a Gaussian model)", ["second-order", "naive"]),
  /** For a group that the model has not seen: refuse (the default), or predict its effects as zero. */
  newGroups: choiceOption("for groups that the model has not seen (default error)", ["error", "zero"]),
  /** "new" treats every group as unseen. */
  groups: choiceOption("new treats every group as unseen (default fitted)", ["fitted", "new"]),
};

/** @internal */
export const EBLUP_OPTIONS = {
  /** x'beta + z'b (the default), or z'b alone. */
  target: choiceOption("what is predicted (default mean)", ["mean", "effects"]),
  ...ERROR_OPTIONS,
};

/** @internal */
export const PREDICT_INTERVAL_OPTIONS = {
  /** A new observation (the default), or its mean given the group's effects. */
  target: choiceOption("what the interval is for (default response)", ["response", "mean"]),
  ...LEVEL_OPTIONS,
  /** Each row's prior weight, binomial trials, or one over its known variance. 1 by default. */
  weights: customOption<ArrayLike<number>>(null),
  /** For the draws of a response that is not Gaussian. Default 1. */
  seed: customOption<number | string>(null),
  ...ERROR_OPTIONS,
};

type ErrorOptions = OptionsOf<typeof ERROR_OPTIONS>;

export interface EblupOptions extends OptionsOf<typeof EBLUP_OPTIONS> {}

export interface Eblup extends PredictionError {
  readonly estimate: number;
}

export interface PredictIntervalOptions extends OptionsOf<typeof PREDICT_INTERVAL_OPTIONS> {}

export interface PredictionInterval {
  readonly estimate: number;
  readonly lower: number;
  readonly upper: number;
}

const DRAWS = 4000;

/** The advice of `predict` includes an average over new groups, which has no error here. */
function predictors(model: Model, data: Data, { groups, newGroups }: ErrorOptions): (number | null)[] {
  try {
    return predict(model, data, { scale: "link", groups, newGroups });
  } catch (error) {
    if (!isGlmmError(error) || error.code !== "new-group") throw error;
    throw new GlmmError(
      error.code,
      error.reason,
      'Set newGroups (--new-groups) to "zero", which predicts them from the fixed terms.',
    );
  }
}

/** The linear predictor of each input row with its error, or null where `predict` gives null. */
function predictWithError(
  model: Model,
  data: Data,
  options: ErrorOptions,
  caller: string,
  isWhole = true,
): (Eblup | null)[] {
  const source = sourceOf(model, caller);
  const { groups, newGroups, mse = isLinear(model) ? "second-order" : "naive" } = options;

  const isSecondOrder = mse === "second-order";
  if (isSecondOrder) requireLinear(model, 'The mse "second-order"');
  const eta = predictors(model, data, options);
  const { recipe, blocks } = stateOf(model);
  const given = applyRecipe(recipe, data, groups === "new" || newGroups === "zero");
  const rows: NewRows = {
    ...given,
    fixed: isWhole ? given.fixed : given.fixed.map((column) => new Float64Array(column.length)),
    random: given.random.map((block) => (groups === "new" ? { ...block, index: block.index.map(() => -1) } : block)),
  };
  const effectsOf = (i: number): number =>
    rows.random
      .flatMap(({ columns, index }, b) =>
        index[i] < 0 ? [] : columns.map((z, j) => z[i] * at(blocks[b].modes, index[i], j)),
      )
      .reduce((total, part) => total + part, 0);
  const result = new Array<Eblup | null>(rows.rowCount).fill(null);
  for (const [i, error] of predictionErrors(source, rows, isSecondOrder).entries()) {
    if (isWhole && eta[rows.rows[i]] === null) continue;
    result[rows.rows[i]] = { estimate: isWhole ? Number(eta[rows.rows[i]]) : effectsOf(i), ...error };
  }
  return result;
}

/** The empirical best linear unbiased predictor for each row of `data`, such as an area's covariate means. */
export function eblup(model: Model, data: Data, options: EblupOptions = {}): (Eblup | null)[] {
  checkOptions("eblup", options, EBLUP_OPTIONS);
  requireLinear(model, "eblup");
  return predictWithError(model, data, options, "eblup", options.target !== "effects");
}

function checkWeights(model: Model, weights: ArrayLike<number> | undefined, rows: readonly unknown[]): void {
  const areTrials = traitsOf(stateOf(model).family).support === "trials";
  const allows = (weight: number): boolean => weight > 0 && (areTrials ? Number.isInteger(weight) : weight < Infinity);
  if (
    weights
      ? weights.length === rows.length && rows.every((row, i) => !row || allows(weights[i]))
      : !stateOf(model).recipe.hasKnownVariances
  )
    return;
  const hint = "Give each row a positive weight: its whole trials, or one over its known variance.";
  throw new GlmmError("invalid-option", "The weights are missing, or do not match the rows.", hint);
}

/** An interval for each row of `data`, or null where an input is missing. */
export function predictIntervals(
  model: Model,
  data: Data,
  options: PredictIntervalOptions = {},
): (PredictionInterval | null)[] {
  checkOptions("predictIntervals", options, PREDICT_INTERVAL_OPTIONS);
  const { family, familyParameters, recipe, series } = stateOf(model);
  const { weights, seed = 1 } = options;
  const isMean = options.target === "mean";
  const level = levelOf(options);
  if (family.sets || family.thresholds || family.hasZeroPart || model.classes || !(isMean || family.sample)) {
    const what = model.classes ? `the likelihood "${model.likelihood}"` : `the ${family.name} family`;
    throw new GlmmError("unsupported", `predictIntervals does not work with ${what}.`, "Use simulate.");
  }
  if (recipe.dispersion || series || family.hazard) {
    const what = family.hazard ? "times to an event" : "a dispersion formula or correlated residuals";
    throw new GlmmError("unsupported", `predictIntervals does not work with ${what}.`, "Use simulate.");
  }
  if (isMean && !isMeanOfPredictor(model)) {
    const cause = `The mean of the ${family.name} family has further parameters, whose errors this interval would leave out.`;
    throw new GlmmError("unsupported", cause, "Use bootstrap.");
  }
  if (isMean && weights) throw new GlmmError("invalid-option", "A mean has no weights.", "Leave them out.");
  const rows = predictWithError(model, data, options, "predictIntervals");
  if (!isMean) checkWeights(model, weights, rows);
  const reach = reachOf(level);
  const mean = (eta: number): number => family.mean(eta, familyParameters);
  return rows.map((row, i) => {
    if (!row) return null;
    const { estimate: eta, mse } = row;
    const weight = weights?.[i] ?? 1;
    if (isMean || family.normal) {
      const half = reach * Math.sqrt(mse + (isMean ? 0 : Number(model.sigma) ** 2 / weight));
      const ends = [mean(eta - half), mean(eta + half)];
      // Across the pole of an inverse link, the mean has no upper limit.
      if (traitsOf(family).link.hasPole && eta <= half) return { estimate: mean(eta), lower: ends[1], upper: Infinity };
      return { estimate: mean(eta), lower: Math.min(...ends), upper: Math.max(...ends) };
    }
    const random = createRandom(seed, "interval");
    const draw = (): number =>
      Number(family.sample?.(eta + Math.sqrt(mse) * random.normal(), familyParameters, weight, random));
    const draws = Float64Array.from({ length: DRAWS }, draw).sort();
    const tail = Math.floor((DRAWS * (1 - level)) / 2);
    return { estimate: mean(eta), lower: draws[tail], upper: draws[DRAWS - 1 - tail] };
  });
}
