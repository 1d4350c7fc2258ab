import { sum } from "@glmm-select/core";
import { predictorScale, slopeCount } from "@glmm-select/families";
import type { Problem } from "@glmm-select/likelihoods";

/**
 * The size against which an sd is negligible: the predictor's unit, or the noise of one row on the predictor's scale
 * where that is smaller, as with large counts or precise measurements.
 * @internal
 */
export function resolutionOf(
  { family, observations }: Pick<Problem, "family" | "observations">,
  all: Float64Array,
): number {
  // With standardized columns, the intercepts of any further predictors are those of a typical row.
  const parameters = all.subarray(0, all.length - slopeCount(observations.predictors));
  const unit = predictorScale(family, parameters);
  const typical = sum(observations.weights) / observations.weights.length;
  if (family.normal) return unit / Math.sqrt(typical);
  if (family.setMeans || family.hasZeroPart || family.thresholds || !family.variance) return unit;
  const { eta } = family.start(observations);
  const step = 1e-4 * unit;
  const slope = Math.abs(family.mean(eta + step, parameters) - family.mean(eta, parameters)) / step;
  return Math.min(unit, Math.sqrt(family.variance(eta, parameters) / typical) / slope || unit);
}
