// Variance components of a linear mixed model from quadratic forms. In each list of variances, the residual's is last.
import { concatenate, dot, GlmmError, indices, sum } from "@glmm-select/core";
import { type Problem, ProfiledObjective } from "@glmm-select/likelihoods";
import {
  addCrossProduct,
  addGram,
  addProduct,
  at,
  Cholesky,
  type Dense,
  dense,
  inner,
  Matrix,
  scaled,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import { weightedRows } from "@glmm-select/model";
import { MOST_ITERATIONS, solvedEstimate, TOLERANCE } from "../estimate.js";
import {
  type Component,
  componentsOf,
  covarianceAt,
  type Estimator,
  refuseUnidentified,
  type Solved,
} from "./components.js";

/** Henderson's method factors a dense matrix with a row for each effect. */
const MOST_COLUMNS = 6000;

class LinearModel {
  readonly x: Matrix;
  /** The response less its least-squares fit, which no quadratic form here can tell from the response. */
  readonly centred: Matrix;
  readonly components: readonly Component[];
  readonly objective: ProfiledObjective;

  constructor(problem: Problem) {
    const { x, y, blocks } = weightedRows(problem);
    const xy = Matrix.zeros(x.rows, x.columns + 1);
    xy.column(0, x.columns).set(x);
    xy.column(x.columns).set(y);
    this.x = x;
    this.components = componentsOf(blocks);
    this.objective = new ProfiledObjective({ xy, blocks }, { reml: false, rows: x.rows, knownSigma: null });
    this.setVariances([...this.components.map(() => 0), 1]);
    this.centred = this.objective.residual.clone();
    if (!(inner(this.centred, this.centred) > 1e-24 * inner(y, y))) {
      throw new GlmmError("exact-fit", "The fixed terms reproduce the response.", "Remove the term that repeats it.");
    }
  }

  /** Generalized least squares at these variances. Returns their ratios to the residual's. */
  setVariances(variances: readonly number[]): number[] {
    const residual = variances[variances.length - 1];
    if (!(residual > 0)) {
      const hint = 'Use "henderson", whose residual variance is a sum of squares, or fit by REML.';
      throw new GlmmError("negative-variance", "The residual variance is not estimated above zero.", hint);
    }
    const ratios = variances.map((variance) => Math.max(0, variance) / residual);
    const packed = concatenate(covarianceAt(this.objective.system.blocks, ratios));
    this.objective.evaluate(packed, new Float64Array(packed.length));
    return ratios;
  }

  conclude(variances: readonly number[], iterations = 0, converged = true): Solved {
    this.setVariances(variances);
    const { beta, fixedFactor, system } = this.objective;
    const residual = variances[variances.length - 1];
    const family = Float64Array.of(Math.log(residual) / 2);
    const parameters = { fixed: beta, covariance: covarianceAt(system.blocks, variances), family };
    const vcov = scaled(fixedFactor.inverse(), residual);
    return { variances, estimate: solvedEstimate({ parameters, vcov, iterations, converged, warnings: [] }) };
  }
}

/** One solve of S theta = u, where S_jk = |Z_j'P Z_k|^2 and u_j = |Z_j'P y|^2 at the prior variances. */
function minqueStep(model: LinearModel, prior: readonly number[]): number[] {
  const ratios = model.setVariances(prior);
  const { x, components, objective } = model;
  const { system, fixedFactor } = objective;
  const last = components.length;
  return withWorkspace(() => {
    const u = Matrix.zeros(system.size);
    const applyInverse = (v: Matrix): Matrix => system.expand(v, -1, system.solve(system.project(u, v)));
    // P = V^-1 - B B'
    const b = addProduct(Matrix.zeros(x.rows, x.columns), 1, x, toMatrix(fixedFactor.inverseRoot()));
    for (let j = 0; j < b.columns; j++) applyInverse(b.column(j));
    const [along, sums] = [Matrix.zeros(b.columns), components.map(({ grouping }) => Matrix.zeros(grouping.levels))];
    const squaresOf = (v: Matrix): number[] => {
      addCrossProduct(along.clear(), 1, b, v);
      addProduct(applyInverse(v), -1, b, along);
      return [...components.map(({ grouping, z }, j) => inner(grouping.sum(sums[j], z, v), sums[j])), inner(v, v)];
    };

    const s = dense(last + 1, last + 1);
    const column = Matrix.zeros(x.rows);
    for (const [k, { grouping, z }] of components.entries()) {
      const indicator = Matrix.zeros(grouping.levels);
      for (let level = 0; level < grouping.levels; level++) {
        indicator.clear().values[level] = 1;
        const squares = squaresOf(grouping.spread(column.clear(), 1, z, indicator));
        for (const [j, value] of squares.entries()) s.values[j + k * s.rows] += value;
      }
      if (!(at(s, k, k) > 1e-16)) refuseUnidentified();
      s.values[k + last * s.rows] = at(s, last, k);
    }
    // tr(P V P V) = n - p gives the one entry that would need a solve for every row.
    const rest = sum(s.values.map((value, k) => value * ratios[k % s.rows] * ratios[Math.floor(k / s.rows)]));
    s.values[s.values.length - 1] = x.rows - x.columns - rest;
    const factor = new Cholesky(s, 1e-9);
    if (factor.dropped.length > 0) refuseUnidentified();
    return Array.from(factor.solve(squaresOf(column.set(model.centred))));
  });
}

/** Rao's MINQUE, with every component's prior at `ratio` times the residual variance. Iterated, it converges to REML. */
export function minque(ratio: number, isIterated: boolean): Estimator {
  return (problem) => {
    const model = new LinearModel(problem);
    let variances = minqueStep(model, [...model.components.map(() => ratio), 1]);
    if (!isIterated) return model.conclude(variances);
    for (let iteration = 1; iteration <= MOST_ITERATIONS; iteration++) {
      const previous = variances;
      variances = minqueStep(model, previous);
      const size = Math.max(...variances);
      const isStill = variances.every((variance, j) => Math.abs(variance - previous[j]) < TOLERANCE * size);
      if (isStill) return model.conclude(variances, iteration);
    }
    return model.conclude(variances, MOST_ITERATIONS, false);
  };
}

/** The lower triangle of the cross-products of X and then of each component, whose first columns are `starts`. */
function crossProducts(x: Matrix, components: readonly Component[], starts: readonly number[]): Dense {
  const size = starts[components.length];
  const gram = dense(size, size);
  const fixed = toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x));
  for (let j = 0; j < x.columns; j++)
    gram.values.set(fixed.values.subarray(j * x.columns, (j + 1) * x.columns), j * size);
  for (const [k, { grouping, z }] of components.entries()) {
    const sums = grouping.sum(Matrix.zeros(grouping.levels, x.columns), x, z);
    for (let j = 0; j < x.columns; j++) gram.values.set(sums.column(j).values, starts[k] + j * size);
    for (const [j, other] of components.slice(0, k + 1).entries()) {
      for (let i = 0; i < x.rows; i++) {
        const [row, column] = [starts[k] + grouping.index[i], starts[j] + other.grouping.index[i]];
        gram.values[row + column * size] += z.values[i] * other.z.values[i];
      }
    }
  }
  return gram;
}

/** Henderson's method III. One Cholesky factor of the cross-products holds every projection in turn. */
export const henderson: Estimator = (problem) => {
  const model = new LinearModel(problem);
  const { x, centred } = model;
  const coarseFirst = model.components.toSorted((a, b) => a.grouping.levels - b.grouping.levels);
  const starts = [x.columns];
  for (const { grouping } of coarseFirst) starts.push(starts[starts.length - 1] + grouping.levels);
  const size = starts[coarseFirst.length];
  if (size > MOST_COLUMNS) {
    const cause = `Henderson's method takes ${MOST_COLUMNS} fixed and random effects, and this model has ${size}.`;
    throw new GlmmError("too-large", cause, 'Use "minque".');
  }
  const factor = new Cholesky(crossProducts(x, coarseFirst, starts), 1e-9);
  const sums = coarseFirst.map(({ grouping, z }) => grouping.sum(Matrix.zeros(grouping.levels), z, centred).values);
  const along = factor.forward(concatenate([new Float64Array(x.columns), ...sums]));
  const rankFrom = (first: number): number => size - first - factor.dropped.filter((j) => j >= first).length;
  /** |(I - P) Z_j|^2, where P projects on the columns before `first`. */
  const remainder = (j: number, first: number): number =>
    sum(
      indices(size - first, first).map((column) => {
        const part = factor.lower.values.subarray(starts[j] + column * size, starts[j + 1] + column * size);
        return dot(part, part);
      }),
    );

  if (rankFrom(0) >= x.rows) refuseUnidentified();
  const residual = (inner(centred, centred) - dot(along, along)) / (x.rows - rankFrom(0));
  const variances = coarseFirst.map(() => 0);
  for (const k of indices(coarseFirst.length).reverse()) {
    if (rankFrom(starts[k]) === rankFrom(starts[k + 1])) refuseUnidentified();
    const later = along.subarray(starts[k]);
    const explained = sum(variances.map((variance, j) => (j > k ? variance * remainder(j, starts[k]) : 0)));
    variances[k] = (dot(later, later) - rankFrom(starts[k]) * residual - explained) / remainder(k, starts[k]);
  }
  return model.conclude([...model.components.map((own) => variances[coarseFirst.indexOf(own)]), residual]);
};
