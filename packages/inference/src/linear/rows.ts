import { indices, sum } from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { predictorScale } from "@glmm-select/families";
import { LaplaceObjective, type Parameters, type Problem, type RandomBlock } from "@glmm-select/likelihoods";
import {
  addGram,
  addProduct,
  addScaled,
  Cholesky,
  type Dense,
  Grouping,
  Matrix,
  RelatedGrouping,
  scaleRows,
  toDense,
} from "@glmm-select/linalg";
import { columnOf, transpose } from "../algebra.js";

/** A fit as a linear mixed model on rows of unit weight: the model itself, or the working model at its modes. */
export interface LinearRows {
  /** The fixed columns, then for a Gaussian model the marginal residuals. */
  readonly xy: Matrix;
  readonly blocks: readonly RandomBlock[];
  /** The rows of the data, of which `xy` may hold only the cross-products. */
  readonly rows: number;
  /** The residual sd, and each block's parameters in units of it. */
  readonly sigma: number;
  readonly relative: readonly Float64Array[];
  readonly knownSigma: number | null;
}

/** The grouping that every block shares, if its clusters are independent. */
export function soleGrouping(blocks: readonly RandomBlock[]): Grouping | null {
  const [first] = blocks;
  if (!first || first.grouping instanceof RelatedGrouping) return null;
  return blocks.every(({ grouping }) => grouping === first.grouping) ? first.grouping : null;
}

function workingWeights(problem: Problem, parameters: Parameters): Float64Array {
  if (problem.family.normal) return problem.observations.weights;
  return LaplaceObjective.at(problem, parameters).modes.weight.values.map((weight) => Math.max(0, weight));
}

/** Ends a matrix of q rows for each cluster with the transpose of `lower`, and returns the grouping of its rows. */
export function appendTriangle(short: Matrix, lower: Dense, q: number): Grouping {
  const head = short.rows - lower.rows;
  const upper = transpose(lower);
  for (const j of indices(lower.rows)) short.column(q + j).values.set(columnOf(upper, j), head);
  const index = new Int32Array(short.rows);
  for (let i = 0; i < short.rows; i++) index[i] = Math.floor(Math.min(i, head - 1) / q);
  return new Grouping(index, head / q);
}

/** q rows for each cluster and one triangle for the rest, with the same cross-products. Overwrites `columns`. */
function condense(columns: Matrix, q: number, clusters: Grouping): { columns: Matrix; grouping: Grouping } {
  const rest = columns.columns - q;
  const short = clusters.orthogonalize(Matrix.zeros(clusters.levels * q + rest, q + rest), columns, q);
  const { lower } = new Cholesky(toDense(addGram(Matrix.zeros(rest, rest), 1, columns.column(q, rest))));
  return { columns: short, grouping: appendTriangle(short, lower, q) };
}

export function linearRows(problem: Problem, parameters: Parameters): LinearRows {
  const { x, blocks, family, offset, observations } = problem;
  const starts = indices(blocks.length + 1).map((b) => sum(blocks.slice(0, b).map(({ z }) => z.columns)));
  const q = starts[blocks.length];
  const long = Matrix.zeros(x.rows, q + x.columns + 1);
  for (const [b, { z }] of blocks.entries()) long.column(starts[b], z.columns).set(z);
  long.column(q, x.columns).set(x);
  if (family.normal) {
    const residual = long.column(q + x.columns);
    residual.values.set(observations.y);
    addProduct(offset ? addScaled(residual, -1, offset) : residual, -1, x, Matrix.from(parameters.fixed));
  }
  const weights = workingWeights(problem, parameters);
  let isWeighted = false;
  for (let i = 0; i < weights.length && !isWeighted; i++) isWeighted = weights[i] !== 1;
  if (isWeighted) scaleRows(long, Matrix.from(weights.map(Math.sqrt)), long);

  const clusters = soleGrouping(blocks);
  const short = clusters?.starts && clusters.levels * q + x.columns < x.rows / 2 ? condense(long, q, clusters) : null;
  const columns = short?.columns ?? long;
  const sigma = family.normal ? predictorScale(family, parameters.family) : 1;
  return {
    xy: columns.column(q, x.columns + 1),
    blocks: blocks.map(({ grouping, z, form }, b) => ({
      grouping: short?.grouping ?? grouping,
      z: columns.column(starts[b], z.columns),
      form,
    })),
    rows: x.rows,
    sigma,
    relative: blocks.map(({ form }, b) => rescale(form, parameters.covariance[b], 1 / sigma)),
    knownSigma: family.normal ? family.normal.knownSigma : 1,
  };
}
