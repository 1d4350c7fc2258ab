import { areAll, indices, sum } from "@glmm-select/core";
import type { Dense } from "@glmm-select/linalg";
import {
  addGram,
  addScaled,
  at,
  Cholesky,
  Grouping,
  Matrix,
  Places,
  scaleRows,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { cellsOf, distinctColumns, groupingsOn } from "./cells.js";
import { isPooled, type Problem, type RandomBlock } from "./problem.js";

/** A linear mixed model on rows of unit weight, with the cross-products of the original one. */
export interface LinearData {
  /** The fixed columns, then the response less its offset. */
  readonly xy: Matrix;
  readonly blocks: readonly RandomBlock[];
  /** Where the rows were condensed: the residual variance within the cells, which no random effect can change. */
  readonly withinVariance?: number;
}

type Whiten = (rows: Matrix) => Matrix;

/** For independent residuals: each row times the root of its weight. */
function byWeights({ observations: { weights } }: Problem): Whiten {
  if (areAll(weights, 1)) return (rows) => rows;
  return (rows) => withWorkspace(() => scaleRows(rows, Matrix.from(weights.map(Math.sqrt)), rows));
}

/** Writes the random columns, the fixed columns, and the response less its offset. */
function writeColumns(out: Matrix, random: readonly Matrix[], { x, offset, observations }: Problem): Matrix {
  let next = 0;
  for (const columns of [...random, x]) {
    out.column(next, columns.columns).set(columns);
    next += columns.columns;
  }
  const y = out.column(next);
  y.values.set(observations.y);
  if (offset) addScaled(y, -1, offset);
  return out;
}

export function splitColumns(all: Matrix, blocks: readonly RandomBlock[]): LinearData {
  let next = 0;
  const moved = blocks.map((block) => {
    next += block.z.columns;
    return { ...block, z: all.column(next - block.z.columns, block.z.columns) };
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

function columnsOf(matrix: Matrix): Matrix[] {
  return indices(matrix.columns).map((j) => matrix.column(j));
}

/** Puts the rows in `order`, in place. */
function reorder(all: Matrix, order: Int32Array): void {
  const [places, scratch] = [new Places(order), Matrix.unset(all.rows)];
  for (const column of columnsOf(all)) column.set(places.gather(scratch, column));
}

/** The most rows, as a share of the data's, that are worth a rotation. */
const MOST_KEPT = 2 / 3;

/**
 * Rotates each cell so that its distinct random columns fill as many rows, and gathers what is left of the other columns,
 * a pooled block's among them, into one triangle. Null if that would not pay, or would lose the residuals to rounding.
 */
function compress(problem: Problem): LinearData | null {
  const { x, blocks } = problem;
  if (blocks.length === 0 || problem.wholeRows !== undefined) return null;
  const [own, pooled] = [blocks.filter((block) => !isPooled(block)), blocks.filter(isPooled)];
  const effects = distinctColumns(own.flatMap(({ z }) => columnsOf(z)));
  const [q, shared] = [effects.columns.length, sum(pooled.map(({ z }) => z.columns))];
  const width = shared + x.columns + 1;
  const room = MOST_KEPT * x.rows - width;
  const cells =
    q > 0
      ? cellsOf(
          own.map(({ grouping }) => grouping),
          room / q,
        )
      : null;
  if (q > 0 ? !cells : room < 0) return null;

  const head = (cells?.sorted.levels ?? 0) * q;
  const out = Matrix.zeros(head + width, q + width);
  const left = withWorkspace(() => {
    const random = [...effects.columns, ...pooled.map(({ z }) => z)];
    const all = byWeights(problem)(writeColumns(Matrix.unset(x.rows, q + width), random, problem));
    if (cells?.order) reorder(all, cells.order);
    cells?.sorted.orthogonalize(out, all, q);
    return toDense(addGram(Matrix.zeros(width, width), 1, all.column(q, width)));
  });
  const { lower } = new Cholesky(left);
  if (at(lower, width - 1, width - 1) ** 2 < 1e-6 * at(left, width - 1, width - 1)) return null;
  const rows = appendTriangle(out, lower, q);
  const groupings = cells && groupingsOn(cells, rows);
  let [nextOwn, nextPooled] = [0, q];
  return {
    xy: out.column(q + shared, x.columns + 1),
    withinVariance: at(lower, width - 1, width - 1) ** 2 / (x.rows - head),
    blocks: blocks.map((block) => {
      const { columns } = block.z;
      if (isPooled(block)) {
        nextPooled += columns;
        return {
          ...block,
          grouping: new Grouping(new Int32Array(out.rows), 1),
          z: out.column(nextPooled - columns, columns),
        };
      }
      nextOwn += columns;
      const z = out.pick(effects.places.slice(nextOwn - columns, nextOwn));
      return { ...block, grouping: groupings?.get(block.grouping) as Grouping, z };
    }),
  };
}

/** A new matrix of the random columns, the fixed columns and the response, as they are. */
export function allColumns(problem: Problem): Matrix {
  const [{ x }, random] = [problem, problem.blocks.map(({ z }) => z)];
  return writeColumns(Matrix.unset(x.rows, sum(random.map(({ columns }) => columns)) + x.columns + 1), random, problem);
}

/** Every row, none merged. By default the residuals are independent. @internal */
export function weightedData(problem: Problem, whiten: Whiten = byWeights(problem)): LinearData {
  return splitColumns(whiten(allColumns(problem)), problem.blocks);
}

/** Where cells hold several rows, those are read once, and what is returned grows with the cells alone. @internal */
export function linearData(given: Problem, weightUnit = 1): LinearData {
  const { observations } = given;
  const weights = weightUnit === 1 ? observations.weights : observations.weights.map((weight) => weight / weightUnit);
  const problem = { ...given, observations: { ...observations, weights } };
  return compress(problem) ?? weightedData(problem);
}
