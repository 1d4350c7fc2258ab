import {
  checkOptions,
  choiceOption,
  createRandom,
  customOption,
  GlmmError,
  indices,
  isGlmmError,
  type OptionsOf,
  type Random,
} from "@glmm-select/core";
import { predictableOf, traitsOf } from "@glmm-select/families";
import { applyRecipe, type Data, type NewRows, PART_NAMES } from "@glmm-select/formula";
import { at } from "@glmm-select/linalg";
import {
  asNewGroups,
  levelOf,
  type Model,
  parametersByRow,
  predict,
  requireDispersion,
  stateOf,
} from "@glmm-select/model";
import { varianceOf } from "../combination.js";
import { reachOf } from "../distributions.js";
import { hasWorkingModel, wholeEffectVariance } from "../effect-variance.js";
import { type PredictionError, predictionErrors } from "../linear/prediction-error.js";
import { isMeanOfPredictor } from "../means/scale.js";
import { LEVEL_OPTIONS, sourceOf } from "../options.js";
import { hasStructuredResiduals, isLinear, referenceOf, requireLinear } from "../tests/choose.js";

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

/** The options of `eblup`. */
export interface EblupOptions extends OptionsOf<typeof EBLUP_OPTIONS> {}

/** One row's predictor, with its mean squared error. */
export interface Eblup extends PredictionError {
  /** x'beta + z'b, or z'b alone. */
  readonly estimate: number;
}

/** The options of `predictIntervals`. */
export interface PredictIntervalOptions extends OptionsOf<typeof PREDICT_INTERVAL_OPTIONS> {}

/** One row's result from `predictIntervals`. */
export interface PredictionInterval {
  /** The mean, with the effects of new groups at zero. */
  readonly estimate: number;
  /** The interval's lower end. */
  readonly lower: number;
  /** Its upper end. */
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

/** The design of `data`, in which an unseen group has the index -1. Hashed tokens are not groups. */
function rowsOf(model: Model, data: Data, { groups, newGroups }: ErrorOptions): NewRows {
  const { recipe } = stateOf(model);
  const rows = applyRecipe(recipe, data, groups === "new" || newGroups === "zero");
  return groups === "new" ? asNewGroups(stateOf(model), rows) : rows;
}

/** For a model without a working one: the errors of beta and of b, as if they were independent. */
function separateErrors(model: Model, rows: NewRows, caller: string): PredictionError[] {
  const reference = referenceOf(model, "wald", caller);
  return indices(rows.rows.length).map((i) => {
    const g1 = wholeEffectVariance(model, rows, i);
    const g2 = varianceOf(
      model,
      reference,
      Float64Array.from(rows.fixed, (column) => column[i]),
    );
    return { g1, g2, g3: 0, mse: g1 + g2 };
  });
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
  const { mse = isLinear(model) ? "second-order" : "naive" } = options;
  const isSecondOrder = mse === "second-order";
  if (isSecondOrder) requireLinear(model, 'The mse "second-order"');
  const eta = predictors(model, data, options);
  const { blocks } = stateOf(model);
  const given = rowsOf(model, data, options);
  const rows: NewRows = {
    ...given,
    fixed: isWhole ? given.fixed : given.fixed.map((column) => new Float64Array(column.length)),
  };
  const effectsOf = (i: number): number =>
    rows.random
      .flatMap(({ columns, index }, b) =>
        index[i] < 0 ? [] : columns.map((z, j) => z[i] * at(blocks[b].modes, index[i], j)),
      )
      .reduce((total, part) => total + part, 0);
  const result = new Array<Eblup | null>(rows.rowCount).fill(null);
  const errors = hasWorkingModel(model)
    ? predictionErrors(source, rows, isSecondOrder)
    : separateErrors(model, rows, caller);
  for (const [i, error] of errors.entries()) {
    if ((isWhole && eta[rows.rows[i]] === null) || Number.isNaN(error.mse)) continue;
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

function requireIntervals(model: Model, isMean: boolean): void {
  const { family } = stateOf(model);
  if (family.sets || family.thresholds || family.hazard || model.classes || !(isMean || family.sample)) {
    const what = model.classes ? `the likelihood "${model.likelihood}"` : `the ${family.name} family`;
    throw new GlmmError("unsupported", `predictIntervals does not work with ${what}.`, "Use simulate.");
  }
  if (isMean && !isMeanOfPredictor(model)) {
    const cause = `The mean of the ${family.name} family has further parameters, whose errors this interval would leave out.`;
    throw new GlmmError("unsupported", cause, "Use bootstrap.");
  }
}

/** Row i's `parameters`, with a draw of the effects that its groups have in the further predictors. */
function parameterSampler(
  model: Model,
  rows: NewRows,
  i: number,
  parameters: Float64Array,
): (random: Random) => Float64Array {
  const places = predictableOf(stateOf(model).family);
  const moving = PART_NAMES.map((part) => ({
    place: places[part],
    sd: Math.sqrt(wholeEffectVariance(model, rows, i, part)),
  })).filter(({ sd }) => sd > 0);
  return (random) =>
    moving.reduce((own, { place, sd }) => own.with(place, own[place] + sd * random.normal()), parameters);
}

/**
 * An interval for each row of `data`, or null where `predict` gives null. The family's parameters, and the coefficients
 * of a zero part or a dispersion, are taken as known. Under `residual`, a new row's residual is that of a new series.
 */
export function predictIntervals(
  model: Model,
  data: Data,
  options: PredictIntervalOptions = {},
): (PredictionInterval | null)[] {
  checkOptions("predictIntervals", options, PREDICT_INTERVAL_OPTIONS);
  const state = stateOf(model);
  const { family } = state;
  const { weights, seed = 1 } = options;
  const isMean = options.target === "mean";
  const level = levelOf(options);
  requireIntervals(model, isMean);
  if (isMean && weights) throw new GlmmError("invalid-option", "A mean has no weights.", "Leave them out.");
  const predicted = predictWithError(model, data, options, "predictIntervals");
  const rows = rowsOf(model, data, options);
  if (!isMean) {
    checkWeights(model, weights, predicted);
    if (!rows.dispersion) requireDispersion(state, rows, Number.NaN);
  }
  const parametersOf = parametersByRow(state, rows);
  const isNormal = family.normal !== undefined || hasStructuredResiduals(model);
  const reach = reachOf(level);

  const intervalOf = (i: number, { estimate: eta, mse }: Eblup, weight: number): PredictionInterval => {
    const parameters = parametersOf(i);
    const mean = (at: number): number => family.mean(at, parameters);
    if (isMean || isNormal) {
      const noise = family.normal ? Number(model.sigma) ** 2 : Number(family.variance?.(eta, parameters));
      const half = reach * Math.sqrt(mse + (isMean ? 0 : noise / weight));
      const ends = [mean(eta - half), mean(eta + half)];
      // Across the pole of an inverse link, the mean has no upper limit.
      if (traitsOf(family).link.hasPole && eta <= half) return { estimate: mean(eta), lower: ends[1], upper: Infinity };
      return { estimate: mean(eta), lower: Math.min(...ends), upper: Math.max(...ends) };
    }
    const [random, drawParameters] = [createRandom(seed, "interval"), parameterSampler(model, rows, i, parameters)];
    const draw = (): number =>
      Number(family.sample?.(eta + Math.sqrt(mse) * random.normal(), drawParameters(random), weight, random));
    const draws = Float64Array.from({ length: DRAWS }, draw).sort();
    const tail = Math.floor((DRAWS * (1 - level)) / 2);
    return { estimate: mean(eta), lower: draws[tail], upper: draws[DRAWS - 1 - tail] };
  };
  const intervals = predicted.map((): PredictionInterval | null => null);
  for (const [i, row] of rows.rows.entries()) {
    const own = predicted[row];
    if (own) intervals[row] = intervalOf(i, own, weights?.[row] ?? 1);
  }
  return intervals;
}
