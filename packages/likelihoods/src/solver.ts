import type { Grouping, Matrix } from "@glmm-select/linalg";

/** The part of A = Z L on one grouping factor: row i of `a` multiplies the u of row i's group. */
export interface FactorColumns {
  readonly grouping: Grouping;
  readonly a: Matrix;
  /** Where the factor's u, a levels by columns matrix, starts within the vector of all of them. */
  readonly start: number;
}

/** The Cholesky factor C of H = I + A'W A. */
export interface Solver {
  /** False unless H is positive definite. */
  factor(weights: Matrix): boolean;
  logDeterminant(): number;
  /** x = C^-1 x, in an order of the solver's own. */
  forward(x: Matrix): Matrix;
  /** x = C'^-1 x, from that order. */
  back(x: Matrix): Matrix;
  /** Writes A H^-1 where A is not zero: for each factor, a matrix shaped like its `a`. */
  inverseRows(out: readonly Matrix[]): void;
  /** The diagonal blocks of H^-1 for one factor: entry (a, b) of every level in column a + b columns. */
  inverseBlocks(factor: number): Matrix;
}

/** A factor's part of a vector with an entry for every u. */
export function partOf(vector: Matrix, { grouping, a, start }: FactorColumns): Matrix {
  return vector.view(start, grouping.levels, a.columns);
}
