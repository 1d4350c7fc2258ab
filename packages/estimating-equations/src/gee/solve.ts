// Solves sum D'V^-1 (y - mu) = 0 by scoring, with the working correlation renewed at each step.

import { dot, GlmmError, indices, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import type { Problem } from "@glmm-select/likelihoods";
import { apply, at, Cholesky, crossProduct, type Dense, dense, toDense } from "@glmm-select/linalg";
import { MOST_ITERATIONS, TOLERANCE } from "../estimate.js";
import type { Cluster, Correlation, Working } from "./correlation.js";

export interface Equations {
  readonly problem: Problem;
  /** The family's parameters at which its variance is the variance function. */
  readonly unit: Float64Array;
  readonly clusters: readonly Cluster[];
  readonly times: readonly number[];
  readonly correlation: Correlation;
}

/** The equations at one beta, as a least-squares problem whose rows are uncorrelated and lie cluster by cluster. */
interface Linearized {
  readonly means: Float64Array;
  readonly dispersion: number;
  readonly working: Working;
  readonly slopes: Dense;
  readonly residuals: Dense;
  /** slopes' slopes, which over the dispersion is the inverse of the model-based covariance. */
  readonly information: Dense;
}

export interface Solution extends Linearized {
  readonly beta: Float64Array;
  readonly converged: boolean;
  readonly iterations: number;
}

/** Null where beta takes some mean out of the family's range. */
function linearize(equations: Equations, x: Dense, beta: Float64Array): Linearized | null {
  const { problem, unit, clusters, times, correlation } = equations;
  const { family, observations, offset } = problem;
  const eta = apply(x, beta).map((value, i) => value + (offset?.values[i] ?? 0));
  const means = eta.map((value) => family.mean(value, unit));
  const sds = eta.map((value, i) => Math.sqrt((family.variance?.(value, unit) ?? 1) / observations.weights[i]));
  if (!sds.every((sd) => sd > 0 && sd < Infinity)) return null;
  const { isIdentity } = traitsOf(family).link;
  const rates = eta.map((value, i) => {
    if (isIdentity) return 1 / sds[i];
    const step = 1e-5 * (family.unit === undefined ? 1 : Math.abs(value));
    return (family.mean(value + step, unit) - family.mean(value - step, unit)) / (2 * step * sds[i]);
  });
  const pearson = clusters.map(({ rows }) => Float64Array.from(rows, (i) => (observations.y[i] - means[i]) / sds[i]));
  const count = sum(pearson.map(({ length }) => length));
  const dispersion = sum(pearson.map((own) => dot(own, own))) / count;
  const scale = Math.sqrt(dispersion);
  const working = correlation(
    clusters,
    pearson.map((own) => own.map((value) => value / scale)),
    times,
  );

  const [slopes, residuals] = [dense(count, x.columns), dense(count, 1)];
  let first = 0;
  for (const [c, cluster] of clusters.entries()) {
    const { rows } = cluster;
    working.whiten(pearson[c], cluster);
    residuals.values.set(pearson[c], first);
    for (let j = 0; j < x.columns; j++) {
      const own = slopes.values.subarray(first + j * count, first + j * count + rows.length);
      for (let r = 0; r < rows.length; r++) own[r] = rates[rows[r]] * at(x, rows[r], j);
      working.whiten(own, cluster);
    }
    first += rows.length;
  }
  return { means, dispersion, working, slopes, residuals, information: crossProduct(slopes) };
}

export function solveEquations(equations: Equations, start: Float64Array): Solution {
  const x = toDense(equations.problem.x);
  let beta = start;
  let current = linearize(equations, x, beta);
  if (!current) {
    const cause = "Some rows are predicted perfectly, so the estimating equations have no solution.";
    throw new GlmmError("no-start", cause, "Merge levels, or remove the terms that separate the response.");
  }
  for (let iterations = 0; ; iterations++) {
    const score = crossProduct(current.slopes, current.residuals).values;
    const step = new Cholesky(current.information).solve(score);
    // The step in standard errors, which has no units.
    const converged = Math.sqrt(Math.abs(dot(step, score)) / current.dispersion) < TOLERANCE * 10;
    if (converged || iterations === MOST_ITERATIONS) return { ...current, beta, converged, iterations };
    for (const share of indices(30).map((k) => 2 ** -k)) {
      const moved = beta.map((value, j) => value + share * step[j]);
      const next = linearize(equations, x, moved);
      if (!next) continue;
      [beta, current] = [moved, next];
      break;
    }
  }
}
