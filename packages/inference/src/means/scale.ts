// From the linear predictor to the scale on which a mean is reported.
import { dot, indices, sum } from "@glmm-select/core";
import { resolveFamily, traitsOf } from "@glmm-select/families";
import { categoryScores, type Model, partCoefficients, stateOf } from "@glmm-select/model";
import { onListed, thresholdCount } from "../combination.js";

export function slopeOf(f: (eta: number) => number, eta: number, hasUnits: boolean): number {
  const step = 1e-5 * (hasUnits ? Math.abs(eta) || 1 : 1);
  return (f(eta + step) - f(eta - step)) / (2 * step);
}

/** A function of the coefficients, linearized as `slope` times the combination `listed` of `model.fixed`. */
export interface Linearized {
  readonly estimate: number;
  readonly listed: Float64Array;
  readonly slope: number;
  /** The ends of the interval in which that combination moves by `half` either way. */
  limits(half: number): [number, number];
}

export function linear(estimate: number, listed: Float64Array): Linearized {
  return { estimate, listed, slope: 1, limits: (half) => [estimate - half, estimate + half] };
}

/** The predictor. For ordered categories it is measured from the thresholds' average, as the data fix no other origin. */
export function onLinkScale(model: Model, weights: ArrayLike<number>, offset: number): Linearized {
  const count = thresholdCount(model);
  const listed = onListed(model, weights).map((weight, j) => (j < count ? -weights[0] / count : weight));
  return linear(
    offset +
      dot(
        listed,
        model.fixed.map(({ estimate }) => estimate),
      ),
    listed,
  );
}

/** The mean score of ordered categories. P(Y > j) depends on eta less threshold j, which gives its derivative in both. */
function meanScore(model: Model, weights: ArrayLike<number>, eta: number): Linearized {
  const state = stateOf(model);
  const scores = categoryScores(state);
  const chances = (at: number): number[] => state.family.probabilities?.(at, state.familyParameters) ?? [];
  const count = thresholdCount(model);
  const pulls = indices(count).map(
    (j) => (scores[j + 1] - scores[j]) * slopeOf((at) => sum(chances(at).slice(j + 1)), eta, false),
  );
  const slope = sum(pulls);
  const score = (at: number): number => dot(chances(at), scores);
  const listed = onListed(model, weights).map((weight, j) => (j < count ? -pulls[j] / slope : weight));
  return { estimate: score(eta), listed, slope, limits: (half) => [score(eta - half), score(eta + half)] };
}

/** Those of one row. The slopes of any further predictor come after them. */
function rowParameters(model: Model): Float64Array {
  const { familyParameters } = stateOf(model);
  const slopes = sum(partCoefficients(model).map(({ coefficients }) => coefficients.length - 1));
  return familyParameters.slice(0, familyParameters.length - slopes);
}

/** Whether the family's mean follows from the predictor alone, and not from a zero part or a dispersion too. */
export function isMeanOfPredictor(model: Model): boolean {
  const { family, coefficients } = stateOf(model);
  const familyParameters = rowParameters(model);
  if (family.hasZeroPart || family.thresholds || family.hazard) return false;
  const moved = familyParameters.map((value) => value + 0.25);
  return [0.5, coefficients[0] ?? 1].every((eta) =>
    Object.is(family.mean(eta, familyParameters), family.mean(eta, moved)),
  );
}

/** Whether the mean is the predictor itself. */
export function isIdentity(model: Model): boolean {
  return traitsOf(stateOf(model).family).link.isIdentity === true && isMeanOfPredictor(model);
}

/** The family's mean, or where that depends on further parameters the inverse of its link. */
export function inverseLinkOf(model: Model): (eta: number) => number {
  const { family } = stateOf(model);
  const familyParameters = rowParameters(model);
  if (isMeanOfPredictor(model)) return (eta) => family.mean(eta, familyParameters);
  const { link } = traitsOf(family);
  if (link.isLog) return Math.exp;
  if (link.isIdentity) return (eta) => eta;
  // The plain family of that link has its inverse for a mean.
  const plain = resolveFamily(link.latentVariance ? "binomial" : undefined, family.link);
  return (eta) => plain.mean(eta, new Float64Array(1));
}

export function onResponseScale(model: Model, weights: ArrayLike<number>, offset: number): Linearized {
  const { family, coefficients } = stateOf(model);
  const eta = offset + dot(coefficients, weights);
  if (family.thresholds) return meanScore(model, weights, eta);
  const listed = onListed(model, weights);
  if (isIdentity(model)) return linear(eta, listed);
  const [mean, { hasUnits, hasPole }] = [inverseLinkOf(model), traitsOf(family).link];
  const limits = (half: number): [number, number] => {
    if (hasPole && Math.abs(eta) <= half) return eta > 0 ? [mean(eta + half), Infinity] : [-Infinity, mean(eta - half)];
    // The square root's inverse turns at zero.
    const turns = hasUnits && !hasPole && Math.abs(eta) < half;
    const ends = [eta - half, eta + half, ...(turns ? [0] : [])].map(mean);
    return [Math.min(...ends), Math.max(...ends)];
  };
  return { estimate: mean(eta), listed, slope: slopeOf(mean, eta, hasUnits), limits };
}
