import { areAll, sum } from "@glmm-select/core";
import type { Dense } from "@glmm-select/linalg";
import {
  addGram,
  addScaled,
  at,
  Cholesky,
  Grouping,
  Matrix,
  scaleRows,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { isPooled, type Problem, type RandomBlock } from "./problem.js";

/** A linear mixed model on rows of unit weight, with the cross-products of the original one. */
export interface LinearData {
  /** The fixed columns, then the response less its offset. */
  readonly xy: Matrix;
  readonly blocks: readonly RandomBlock[];
}

type Whiten = (rows: Matrix) => Matrix;

/** For independent residuals: each row times the root of its weight. */
function byWeights({ observations: { weights } }: Problem): Whiten {
  if (areAll(weights, 1)) return (rows) => rows;
  return (rows) => withWorkspace(() => scaleRows(rows, Matrix.from(weights.map(Math.sqrt)), rows));
}

/** Writes the random columns, the fixed columns, and the response less its offset. */
function writeColumns(out: Matrix, { x, offset, observations, blocks }: Problem): Matrix {
  let next = 0;
  for (const columns of [...blocks.map(({ z }) => z), x]) {
    out.column(next, columns.columns).set(columns);
    next += columns.columns;
  }
  const y = out.column(next);
  y.values.set(observations.y);
  if (offset) addScaled(y, -1, offset);
  return out;
}

export function splitColumns(all: Matrix, blocks: readonly RandomBlock[], grouping?: Grouping): LinearData {
  let next = 0;
  const moved = blocks.map((block) => {
    next += block.z.columns;
    return { ...block, grouping: grouping ?? block.grouping, z: all.column(next - block.z.columns, block.z.columns) };
  });
  return { blocks: moved, xy: all.column(next, all.columns - next) };
}

/** Ends `short` with the transpose of `lower`, in the columns after the first q. */
export function writeTriangle(short: Matrix, lower: Dense, q: number): void {
  const [head, { values }] = [short.rows - lower.rows, short];
  for (let j = 0; j < lower.rows; j++) {
    for (let i = 0; i <= j; i++) values[head + i + (q + j) * short.rows] = at(lower, j, i);
  }
}

/**
 * Ends a matrix of q rows for each cluster with that triangle, and returns the grouping of its rows.
 * @internal
 */
export function appendTriangle(short: Matrix, lower: Dense, q: number): Grouping {
  writeTriangle(short, lower, q);
  const [head, index] = [short.rows - lower.rows, new Int32Array(short.rows)];
  if (q === 0) return new Grouping(index, 1);
  for (let i = 0; i < short.rows; i++) index[i] = Math.floor(Math.min(i, head - 1) / q);
  return new Grouping(index, head / q);
}

/**
 * Rotates each cluster so that its random columns fill as many rows, and gathers what is left of the other columns, a
 * pooled block's among them, into one triangle. Null if that would not pay, or would lose the residuals to rounding.
 */
function compress(problem: Problem): LinearData | null {
  const { x, blocks } = problem;
  const [own, pooled] = [blocks.filter((block) => !isPooled(block)), blocks.filter(isPooled)];
  const grouping = own[0]?.grouping;
  const isClustered = own.every((block) => block.grouping === grouping && grouping.starts && !grouping.prior);
  const [q, shared] = [own, pooled].map((some) => sum(some.map(({ z }) => z.columns)));
  const [rotated, width] = [q > 0 ? grouping.levels * q : 0, shared + x.columns + 1];
  if (blocks.length === 0 || !isClustered || x.rows <= 1.5 * (rotated + width - 1)) return null;

  const ordered = [...own, ...pooled];
  const out = Matrix.zeros(rotated + width, q + width);
  const left = withWorkspace(() => {
    const all = byWeights(problem)(allColumns({ ...problem, blocks: ordered }));
    grouping?.orthogonalize(out, all, q);
    return toDense(addGram(Matrix.zeros(width, width), 1, all.column(q, width)));
  });
  const { lower } = new Cholesky(left);
  if (at(lower, width - 1, width - 1) ** 2 < 1e-6 * at(left, width - 1, width - 1)) return null;
  const clusters = appendTriangle(out, lower, q);
  const { xy, blocks: moved } = splitColumns(out, ordered);
  return {
    xy,
    blocks: blocks.map((block) => ({
      ...moved[ordered.indexOf(block)],
      grouping: isPooled(block) ? new Grouping(new Int32Array(out.rows), 1) : clusters,
    })),
  };
}

/** A new matrix of the random columns, the fixed columns and the response, as they are. */
export function allColumns(problem: Problem): Matrix {
  const { x, blocks } = problem;
  return writeColumns(Matrix.unset(x.rows, sum(blocks.map(({ z }) => z.columns)) + x.columns + 1), problem);
}

/** Every row, none merged. By default the residuals are independent. @internal */
export function weightedData(problem: Problem, whiten: Whiten = byWeights(problem)): LinearData {
  return splitColumns(whiten(allColumns(problem)), problem.blocks);
}

/** With one grouping factor the rows are read once, and what is returned grows with the clusters alone. @internal */
export function linearData(given: Problem, weightUnit = 1): LinearData {
  const { observations } = given;
  const weights = weightUnit === 1 ? observations.weights : observations.weights.map((weight) => weight / weightUnit);
  const problem = { ...given, observations: { ...observations, weights } };
  return compress(problem) ?? weightedData(problem);
}
