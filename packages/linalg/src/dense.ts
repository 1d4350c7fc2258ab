import { Matrix } from "./matrix.js";
import { addCrossProduct, addOuterProduct, addProduct } from "./products.js";
import { refuseShapes } from "./shapes.js";
import { withWorkspace } from "./workspace.js";

/** A column-major matrix in ordinary memory, for results and for the small matrices of parameters. */
export interface Dense {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly columns: number;
  /** Entry (i, j) is at i + j rows. */
  readonly values: Float64Array;
}

/** Zeros, or the values of `entry`. */
export function dense(rows: number, columns: number, entry?: (row: number, column: number) => number): Dense {
  const values = new Float64Array(rows * columns);
  if (entry) {
    for (let j = 0; j < columns; j++) for (let i = 0; i < rows; i++) values[i + j * rows] = entry(i, j);
  }
  return { rows, columns, values };
}

/** One entry, counted from 0. */
export function at(a: Dense, row: number, column: number): number {
  return a.values[row + column * a.rows];
}

/** A copy that outlives the workspace. */
export function toDense(a: Matrix): Dense {
  return { rows: a.rows, columns: a.columns, values: a.toArray() };
}

/** A copy in the current workspace. */
export function toMatrix(a: Dense): Matrix {
  return Matrix.from(a.values, a.rows, a.columns);
}

/** An array of rows. */
export function toRows(a: Dense): number[][] {
  return Array.from({ length: a.rows }, (_, i) => Array.from({ length: a.columns }, (_, j) => at(a, i, j)));
}

/** From an array of rows. */
export function fromRows(rows: readonly (readonly number[])[]): Dense {
  return dense(rows.length, rows[0]?.length ?? 0, (i, j) => rows[i][j]);
}

/** The listed rows and columns. By default the columns are those of the rows. */
export function submatrix(a: Dense, rows: readonly number[], columns: readonly number[] = rows): Dense {
  const result = dense(rows.length, columns.length);
  for (let j = 0, next = 0; j < columns.length; j++) {
    for (let i = 0, first = columns[j] * a.rows; i < rows.length; i++)
      result.values[next++] = a.values[first + rows[i]];
  }
  return result;
}

/** A new matrix, `factor` times `a`. */
export function scaled(a: Dense, factor: number): Dense {
  return { rows: a.rows, columns: a.columns, values: a.values.map((value) => value * factor) };
}

/** The Euclidean length of one row. */
export function rowNorm(a: Dense, row: number): number {
  let squares = 0;
  for (let j = 0; j < a.columns; j++) squares += at(a, row, j) ** 2;
  return Math.sqrt(squares);
}

/** A B */
export function product(a: Dense, b: Dense): Dense {
  return withWorkspace(() => toDense(addProduct(Matrix.zeros(a.rows, b.columns), 1, toMatrix(a), toMatrix(b))));
}

/** A'B */
export function crossProduct(a: Dense, b: Dense = a): Dense {
  return withWorkspace(() => toDense(addCrossProduct(Matrix.zeros(a.columns, b.columns), 1, toMatrix(a), toMatrix(b))));
}

/** A B' */
export function outerProduct(a: Dense, b: Dense = a): Dense {
  return withWorkspace(() => toDense(addOuterProduct(Matrix.zeros(a.rows, b.rows), 1, toMatrix(a), toMatrix(b))));
}

/** A x */
export function apply(a: Dense, x: ArrayLike<number>): Float64Array {
  const { rows, columns, values } = a;
  if (x.length !== columns) refuseShapes("A x", a, { rows: x.length, columns: 1 });
  const result = new Float64Array(rows);
  for (let j = 0; j < columns; j++) {
    const weight = x[j];
    if (weight !== 0) for (let i = 0; i < rows; i++) result[i] += values[i + j * rows] * weight;
  }
  return result;
}
