import { dot, GlmmError, indices, warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { applyRecipe, type Data, type NewRows } from "@glmm-select/formula";
import { type Model, type PredictOptions, predict, stateOf } from "@glmm-select/model";
import { onListed, varianceOf } from "../combination.js";
import { effectVariance, hasWorkingModel } from "../effect-variance.js";
import { predictionErrors } from "../linear/prediction-error.js";
import { sourceOf } from "../options.js";
import { referenceOf } from "../tests/choose.js";
import { finiteOrNull } from "../tests/fixed.js";
import { inverseLinkOf, isIdentity, isMeanOfPredictor, onResponseScale, slopeOf } from "./scale.js";

/** One row's result from `predictWithErrors`. */
export interface Prediction {
  /** What `predict` gives. */
  readonly estimate: number;
  /** Null where it involves a coefficient that has no standard error. */
  readonly se: number | null;
}

function refuse(what: string, hint: string): never {
  throw new GlmmError("unsupported", `Predictions have no standard errors ${what}.`, hint);
}

/** The rows with the effects of unseen groups, and of the other parts' groups, out of the predictor. */
function withKnownEffects(model: Model, rows: NewRows, areAllNew: boolean): NewRows {
  const random = rows.random.map((block, b) => {
    const { mapSize, part } = stateOf(model).recipe.random[b];
    const index = part || (areAllNew && !mapSize) ? block.index.map(() => -1) : block.index;
    return { ...block, index, columns: block.columns.map((z) => z.map((value, i) => (index[i] < 0 ? 0 : value))) };
  });
  return { ...rows, random };
}

/**
 * What `predict` gives, with its standard error. That covers the coefficients and the effects of known groups. An unseen
 * group counts as the typical one; `predictIntervals` adds the spread among groups.
 */
export function predictWithErrors(model: Model, data: Data, options: PredictOptions = {}): (Prediction | null)[] {
  const estimates = predict(model, data, options);
  const { family, recipe, origin } = stateOf(model);
  const isLink = options.scale === "link" || isIdentity(model);
  if (family.sets) refuse(`for the ${family.name} family`, "Use bootstrap.");
  if (!isLink && options.newGroups === "marginal") refuse("when averaged over new groups", 'Set newGroups to "zero".');
  if (!isLink && !family.thresholds && !isMeanOfPredictor(model)) {
    refuse(`for the mean of the ${family.name} family, which has further parameters`, 'Set scale to "link".');
  }
  const reference = referenceOf(model, "wald", "predictWithErrors");
  const areAllNew = options.groups === "new";
  const isOptional = areAllNew || (options.newGroups ?? "error") !== "error";
  const rows = withKnownEffects(model, applyRecipe(recipe, data, isOptional), areAllNew);
  const hasEffects = rows.random.some(({ index }) => index.some((level) => level >= 0));
  const isJoint = hasEffects && hasWorkingModel(model) && Boolean(origin?.estimate);
  const joint = isJoint ? predictionErrors(sourceOf(model, "predictWithErrors"), rows, false) : null;
  if (hasEffects && !joint) {
    const message =
      'The standard errors leave out the covariance between the coefficients and the groups\' effects, and tend to be too large. Those with groups "new" are exact.';
    options.onWarning?.(warning("approximate-errors", message));
  }
  const eta = isLink ? estimates : predict(model, data, { ...options, scale: "link", onWarning: undefined });
  const mean = isLink || family.thresholds ? Number : inverseLinkOf(model);
  const result = estimates.map((): Prediction | null => null);
  for (const i of indices(rows.rows.length)) {
    const row = rows.rows[i];
    const [estimate, centre] = [estimates[row], Number(eta[row])];
    if (estimate === null) continue;
    const x = rows.fixed.map((column) => column[i]);
    const scored =
      !isLink && family.thresholds && onResponseScale(model, x, centre - dot(stateOf(model).coefficients, x));
    const own = varianceOf(model, reference, scored ? scored.listed : onListed(model, x));
    const variance = joint && !Number.isNaN(own) ? joint[i].mse : own + effectVariance(model, rows, i);
    const slope = scored ? scored.slope : isLink ? 1 : slopeOf(mean, centre, traitsOf(family).link.hasUnits);
    result[row] = { estimate, se: finiteOrNull(Math.abs(slope) * Math.sqrt(variance)) };
  }
  return result;
}
