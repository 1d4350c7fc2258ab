// REML as the profile log-likelihood plus an adjustment for having estimated the fixed effects.
import { GlmmError, indices, LOG_TWO_PI } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import {
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  Matrix,
  submatrix,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import type { Estimate, EstimateRequest, MarginalObjective } from "../../problem/likelihood.js";
import { type Problem, pack, unpack } from "../../problem/problem.js";
import { refuseRelatedLevels } from "../../problem/refusals.js";
import { RandomSystem } from "../../system/random-system.js";
import { componentsOf } from "../integral/components.js";
import { maximizeRestricted } from "./outer.js";
import { Profile } from "./profile.js";

/** An ML fit, and the way to make the log-likelihood that it maximized. */
export interface Unrestricted {
  readonly problem: Problem;
  readonly request: EstimateRequest;
  readonly estimate: Estimate;
  build(problem: Problem): MarginalObjective;
}

const STEP = 2e-3;

/** The estimate at the profile's last point. The coefficients' covariance takes the other parameters as known. */
export function concludeProfile({ problem, estimate }: Unrestricted, profile: Profile): Estimate {
  const information = profile.fixedInformation();
  const inverse = information.inverse();
  const [p, { vcov: ml }] = [problem.x.columns, estimate];
  let vcov: Dense | null = information.dropped.length > 0 ? null : inverse;
  // Thresholds and zero parts are reported like the coefficients, and need a covariance too.
  if (problem.family.thresholds || problem.family.hasZeroPart || problem.observations.predictors)
    vcov = vcov && ml && withFixedPart(ml, inverse, p);
  return { ...estimate, parameters: unpack(problem, profile.x), vcov, effects: null };
}

/** `ml` with `given` for the covariance of the fixed effects given the other parameters. */
function withFixedPart(ml: Dense, given: Dense, p: number): Dense {
  const others = indices(ml.rows - p, p);
  const root = new Cholesky(submatrix(ml, others), 1e-9).inverseRoot();
  const explained = crossProduct(crossProduct(root, submatrix(ml, others, indices(p))));
  return dense(ml.rows, ml.rows, (i, j) => (i < p && j < p ? at(given, i, j) + at(explained, i, j) : at(ml, i, j)));
}

/** `adjust` is called with the likelihood evaluated last at the profile's point. Its slope is found by differences. */
function estimateAdjusted(fit: Unrestricted, likelihood: Objective, adjust: (profile: Profile) => number): Estimate {
  const { problem, request, estimate } = fit;
  const p = problem.x.columns;
  const start = pack(estimate.parameters);
  const profile = new Profile(likelihood, start, p);
  const familyStart = start.length - p - estimate.parameters.family.length;
  const scale = predictorScale(problem.family, estimate.parameters.family);
  const adjustmentAt = (others: Float64Array): number =>
    profile.evaluate(others, new Float64Array(others.length)) > -Infinity ? adjust(profile) : Number.NaN;
  const adjusted: Objective = {
    evaluate(others, gradient) {
      const slopes = others.map((_, j) => {
        const step = STEP * (j < familyStart ? scale : 1);
        const [behind, ahead] = [-step, step].map((by) => adjustmentAt(others.map((x, i) => (i === j ? x + by : x))));
        return (ahead - behind) / (2 * step);
      });
      const adjustment = adjustmentAt(others);
      const value = profile.evaluate(others, gradient);
      for (const [j, slope] of slopes.entries()) gradient[j] += slope;
      return value + adjustment + (p * LOG_TWO_PI) / 2;
    },
    curvature: () => profile.curvature(),
  };
  const { maximum, logLik } = maximizeRestricted(problem, request, adjusted, start.slice(p), 1e-8);
  if (maximum.value === -Infinity) {
    const cause = "The adjusted likelihood is not finite at the ML estimate.";
    throw new GlmmError("no-start", cause, "Look at the warnings of the fit without reml, or use another remlMethod.");
  }
  const converged = maximum.converged && estimate.converged;
  return { ...concludeProfile(fit, profile), logLik, converged, iterations: maximum.iterations };
}

function halfLogInformation(profile: Profile): number {
  const information = profile.fixedInformation();
  return information.dropped.length > 0 ? Number.NaN : information.logDeterminant() / 2;
}

/** Cox and Reid's l - log|J| / 2, which is Laplace's approximation to the integral of l over the fixed effects. */
export function estimateCoxReid(fit: Unrestricted): Estimate {
  return withWorkspace(() => estimateAdjusted(fit, fit.build(fit.problem), (profile) => -halfLogInformation(profile)));
}

/** By elimination with row exchanges. NaN unless the determinant is positive. */
function logDeterminant({ rows: n, values }: Dense): number {
  const rows = Array.from({ length: n }, (_, i) => values.slice(i * n, (i + 1) * n));
  let [result, sign] = [0, 1];
  for (let j = 0; j < n; j++) {
    let pivot = j;
    for (let i = j + 1; i < n; i++) if (Math.abs(rows[i][j]) > Math.abs(rows[pivot][j])) pivot = i;
    [rows[j], rows[pivot]] = [rows[pivot], rows[j]];
    sign *= Math.sign(rows[j][j]) * (pivot === j ? 1 : -1);
    result += Math.log(Math.abs(rows[j][j]));
    for (let i = j + 1; i < n; i++) {
      const ratio = rows[i][j] / rows[j][j];
      for (let k = j; k < n; k++) rows[i][k] -= ratio * rows[j][k];
    }
  }
  return sign > 0 ? result : Number.NaN;
}

/** Severini's l + log|J| / 2 - log|C|, where C sums the products of each cluster's score here and at the ML fit. */
export function estimateModifiedProfile(fit: Unrestricted): Estimate {
  const { problem } = fit;
  const { x } = problem;
  refuseRelatedLevels(problem, "The modified profile likelihood");
  return withWorkspace(() => {
    const clusters = problem.blocks.length > 0 ? componentsOf(new RandomSystem(problem.blocks)).rows : null;
    if (!clusters || clusters.levels <= x.columns) {
      const cause = `The modified profile likelihood needs more independent clusters than the ${x.columns} coefficients.`;
      throw new GlmmError("unsupported", cause, "Use another remlMethod.");
    }
    const likelihood = fit.build(problem);
    const scores = (): Dense =>
      withWorkspace(() => toDense(clusters.sum(Matrix.zeros(clusters.levels, x.columns), x, likelihood.rowScores)));
    const start = pack(fit.estimate.parameters);
    likelihood.evaluate(start, new Float64Array(start.length));
    const atMaximum = scores();
    const origin = logDeterminant(crossProduct(atMaximum));
    let fall = 0;
    const estimate = estimateAdjusted(fit, likelihood, (profile) => {
      const logCross = logDeterminant(crossProduct(atMaximum, scores()));
      const half = halfLogInformation(profile);
      fall = logCross - origin;
      return half - logCross;
    });
    // The criterion has a pole where |C| is zero, and a search that runs into it has found no maximum.
    return { ...estimate, converged: estimate.converged && fall >= -3 * x.columns };
  });
}
