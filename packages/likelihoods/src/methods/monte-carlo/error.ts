// The Monte Carlo error of a fit, from the spread between independent batches of its draws.
import { dot, indices, sum } from "@glmm-select/core";
import { pullBack } from "@glmm-select/covariance";
import { apply, at, Cholesky, type Dense, dense, outerProduct, product, submatrix } from "@glmm-select/linalg";
import { positiveDefinite } from "@glmm-select/optimize";
import { blockStarts, type Problem, unpack } from "../../problem/problem.js";
import type { IntegralObjective } from "../integral/integral-objective.js";
import type { Sample } from "./draws.js";

export interface Noise {
  /** Its outer product is the Monte Carlo covariance of the gradient. */
  readonly root: Dense;
  readonly logLikError: number;
}

export function noiseAt(integral: IntegralObjective, sample: Sample, x: Float64Array): Noise {
  const { batches } = sample;
  const gradients = indices(batches).map(() => new Float64Array(x.length));
  const values = gradients.map((gradient, b) => {
    integral.rule = sample.batch(b);
    return integral.evaluate(x, gradient);
  });
  integral.rule = sample;
  const deviations = (list: number[]): number[] =>
    list.map((value) => (value - sum(list) / batches) / Math.sqrt(batches * (batches - 1)));
  const rows = Array.from(x, (_, j) => deviations(gradients.map((gradient) => gradient[j])));
  return { root: dense(x.length, batches, (j, b) => rows[j][b]), logLikError: Math.hypot(...deviations(values)) };
}

/** A covariance from the objective's rough curvature. Coordinates that are exactly zero are held there. */
export function roughCovariance(curvature: Dense, x: Float64Array): Dense {
  const free = indices(x.length).filter((j) => x[j] !== 0);
  const inverse = new Cholesky(positiveDefinite(submatrix(curvature, free))).inverse();
  const result = dense(x.length, x.length);
  for (const [b, j] of free.entries()) {
    for (const [a, i] of free.entries()) result.values[i + j * x.length] = at(inverse, a, b);
  }
  return result;
}

/** The Monte Carlo covariance of an estimate whose sampling covariance is `vcov`. */
export function drawnCovariance(vcov: Dense, { root }: Noise): Dense {
  return outerProduct(product(vcov, root));
}

/** The gradients of what a user reads: coefficients, variances and the family's parameters. The entries of L are not. */
function reported(problem: Problem, x: Float64Array): Float64Array[] {
  const { covariance, family } = unpack(problem, x);
  const starts = blockStarts(problem.x.columns, problem.blocks);
  const plain = [...indices(problem.x.columns), ...indices(family.length, x.length - family.length)];
  const variances = problem.blocks.flatMap(({ form }, b) => {
    const loadings = form.loadings(covariance[b]);
    return indices(form.size).map((row) => {
      const inLoadings = dense(form.size, form.rank, (i, j) => (i === row ? at(loadings, i, j) : 0));
      const slope = new Float64Array(x.length);
      slope.set(pullBack(form, covariance[b], inLoadings), starts[b]);
      return slope;
    });
  });
  return [...plain.map((j) => x.map((_, i) => Number(i === j))), ...variances];
}

/** The largest Monte Carlo error as a share of its standard error. */
export function relativeErrorOf(problem: Problem, x: Float64Array, vcov: Dense, noise: Noise): number {
  const drawn = drawnCovariance(vcov, noise);
  const shares = reported(problem, x).map(
    (slope) => dot(slope, apply(drawn, slope)) / dot(slope, apply(vcov, slope)) || 0,
  );
  return Math.sqrt(Math.max(0, ...shares));
}
