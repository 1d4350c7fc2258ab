// Degrees of freedom as the sensitivity of each fitted value to its own response.

import { concatenate, dot, GlmmError, indices, sum } from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { predictorScale, traitsOf } from "@glmm-select/families";
import {
  LaplaceObjective,
  laplace,
  type Parameters,
  type Problem,
  ProfiledObjective,
  weightedData,
} from "@glmm-select/likelihoods";
import { at, dense, symmetricEigen, withWorkspace } from "@glmm-select/linalg";

const STEP = 1e-4;

/**
 * What estimating the covariance parameters t adds for a normal response. The fitted values are y - e and
 * dl / dy = -e / sigma^2, so by the implicit function theorem it is tr(B^-1 (de / dt)' d(e / sigma^2) / dt), with B
 * the information in t.
 */
function covarianceDf(problem: Problem, { covariance, family }: Parameters, reml: boolean): number {
  const knownSigma = problem.family.normal?.knownSigma ?? null;
  const objective = new ProfiledObjective(weightedData(problem), { reml, rows: problem.x.rows, knownSigma });
  const sigma = predictorScale(problem.family, family);
  const centre = concatenate(problem.blocks.map(({ form }, b) => rescale(form, covariance[b], 1 / sigma)));
  const visit = (j: number, step: number): Float64Array[] => {
    const gradient = new Float64Array(centre.length);
    objective.evaluate(centre.with(j, centre[j] + step), gradient);
    const residual = objective.residual.toArray();
    return [gradient, residual, residual.map((e) => e / objective.variance)];
  };
  const slopes = indices(centre.length).map((j) => {
    const behind = visit(j, -STEP);
    return visit(j, STEP).map((ahead, k) => ahead.map((value, i) => (value - behind[k][i]) / (2 * STEP)));
  });
  const n = centre.length;
  const { values, vectors } = symmetricEigen(dense(n, n, (i, j) => -(slopes[i][0][j] + slopes[j][0][i]) / 2));
  const products = dense(n, n, (i, j) => dot(slopes[i][1], slopes[j][2]));
  // A direction without information only rotates L.
  const informed = indices(n).filter((k) => values[k] > 1e-6 * values[0]);
  const along = (k: number): number =>
    sum(indices(n).flatMap((i) => indices(n).map((j) => at(vectors, i, k) * at(products, i, j) * at(vectors, j, k))));
  return sum(informed.map((k) => along(k) / values[k]));
}

/** The predictor of one row after a refit in which its response is `value`. */
function refittedPredictor(problem: Problem, start: Parameters, row: number, value: number): number {
  return withWorkspace(() => {
    const observations = { ...problem.observations, y: problem.observations.y.with(row, value) };
    const changed = { ...problem, observations, conditional: problem.family.bind(observations) };
    return LaplaceObjective.at(changed, laplace().estimate(changed, { start }).parameters).modes.eta.values[row];
  });
}

/** Without the family's parameters. Counts and binary responses take one refit a row (Saefken et al. 2014). */
export function steinDf(
  { problem, modes }: LaplaceObjective,
  parameters: Parameters,
  reml: boolean,
  hatDf: number,
): number {
  const { family, observations } = problem;
  if (family.normal) return hatDf + covarianceDf(problem, parameters, reml);
  const { y, weights } = observations;
  const { support, exponential } = traitsOf(family);
  if (reml || !exponential?.isCanonical || weights.some((weight) => weight !== 1)) {
    const cause =
      "The Stein form needs a Gaussian response, or unweighted counts or binary rows by ML on the usual link.";
    throw new GlmmError("unsupported", cause, "Use the trace form.");
  }
  const eta = modes.eta.toArray();
  const part = (i: number): number => {
    if (support === "count") return y[i] && y[i] * (eta[i] - refittedPredictor(problem, parameters, i, y[i] - 1));
    const mean = family.mean(eta[i], parameters.family);
    return mean * (1 - mean) * (2 * y[i] - 1) * (eta[i] - refittedPredictor(problem, parameters, i, 1 - y[i]));
  };
  return sum(indices(y.length).map(part));
}
