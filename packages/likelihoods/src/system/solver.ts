import type { Conditional } from "@glmm-select/families";
import type { SparseSymmetric } from "@glmm-select/linalg";
import { addScaled, addScaledRows, type Grouping, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";

/** W: its diagonal, or what multiplies by it where it has a block for each set of rows. A set lies within one group. */
export type Weights = Matrix | ((out: Matrix, v: Matrix) => Matrix);

/** The W for which `conditional` wrote the column `w`. */
export function weightsOf({ coupling }: Conditional, w: Matrix): Weights {
  return coupling ? (out, v) => coupling.weigh(out, w, v) : w;
}

/** out = W v. `out` may be `v`. */
export function weigh(out: Matrix, weights: Weights, v: Matrix): Matrix {
  return typeof weights === "function" ? weights(out, v) : scaleRows(out, weights, v);
}

/** out += alpha W v */
export function addWeighted(out: Matrix, alpha: number, weights: Weights, v: Matrix): Matrix {
  if (typeof weights !== "function") return addScaledRows(out, alpha, weights, v);
  return withWorkspace(() => addScaled(out, alpha, weights(Matrix.zeros(v.rows, v.columns), v)));
}

/** The part of A = Z L on one grouping factor: row i of `a` multiplies the u of row i's group. */
export interface FactorColumns {
  readonly grouping: Grouping;
  readonly a: Matrix;
  /** Where the factor's u, a levels by columns matrix, starts within the vector of all of them. */
  readonly start: number;
}

/** The Cholesky factor C of H = I + A'W A. Where levels are related, their precision stands in for I. */
export interface Solver {
  /** False unless H is positive definite. */
  factor(weights: Weights): boolean;
  logDeterminant(): number;
  /** x = C^-1 x, in an order of the solver's own. */
  forward(x: Matrix): Matrix;
  /** x = C'^-1 x, from that order. */
  back(x: Matrix): Matrix;
  /** Writes A H^-1 where A is not zero: for each factor, a matrix shaped like its `a`. */
  inverseRows(out: readonly Matrix[]): void;
  /** The diagonal blocks of H^-1 for one factor: entry (a, b) of every level in column a + b columns. */
  inverseBlocks(factor: number): Matrix;
  /** The part of H^-1 among all the levels of a factor that has a flat prior. */
  inverseAmong?(factor: number): Matrix;
  /** For a solver that has no factor C: x = H^-1 x for each column, in place of `forward` and `back`. */
  solve?(x: Matrix): Matrix;
  /** The Monte Carlo error of `logDeterminant`, where it is estimated. */
  logDeterminantError?(): number;
  /** tr(H^-1 B), where B has the entries of `matrix` among one factor's levels. They must be its precision's. */
  traceWith?(factor: number, matrix: SparseSymmetric): number;
}

/** A factor's part of a vector with an entry for every u. */
export function partOf(vector: Matrix, { grouping, a, start }: FactorColumns): Matrix {
  return vector.view(start, grouping.levels, a.columns);
}

/** Adds to what `inverseRows` wrote the part that comes from a term weight left right' of H^-1. */
export function addOuterToRows(
  out: readonly Matrix[],
  factors: readonly FactorColumns[],
  weight: number,
  left: Matrix,
  right: Matrix,
): void {
  withWorkspace(() => {
    const moved = Matrix.zeros(factors[0].a.rows);
    for (const factor of factors) factor.grouping.spread(moved, 1, factor.a, partOf(left, factor));
    for (const [f, factor] of factors.entries()) {
      for (let j = 0; j < factor.a.columns; j++)
        factor.grouping.spread(out[f].column(j), weight, moved, partOf(right, factor).column(j));
    }
  });
}

/** Likewise for `inverseBlocks`, made symmetric. */
export function addOuterToBlocks(
  out: Matrix,
  factor: FactorColumns,
  weight: number,
  left: Matrix,
  right: Matrix,
): void {
  const [a, b, width] = [partOf(left, factor), partOf(right, factor), factor.a.columns];
  for (let j = 0; j < width; j++) {
    addScaledRows(out.column(j * width, width), weight / 2, b.column(j), a);
    addScaledRows(out.column(j * width, width), weight / 2, a.column(j), b);
  }
}
