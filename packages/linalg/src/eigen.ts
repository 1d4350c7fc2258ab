// ml-matrix is a development dependency so that the build copies it in, which loads in a third of the time.

import { EigenvalueDecomposition } from "ml-matrix";
import { at, type Dense, dense, toRows } from "./dense.js";
import { refuseShapes } from "./shapes.js";

export interface Eigen {
  /** Largest first. */
  readonly values: Float64Array;
  /** Unit columns, each with its largest entry positive. */
  readonly vectors: Dense;
}

/** The eigendecomposition of a symmetric matrix with finite entries. */
export function symmetricEigen(a: Dense): Eigen {
  const n = a.rows;
  if (a.columns !== n) refuseShapes("symmetricEigen", a);
  if (n === 0) return { values: new Float64Array(0), vectors: a };
  // The routine squares its entries, and throws if that overflows. A power of two scales them without rounding.
  const largest = a.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  if (!Number.isFinite(largest))
    return { values: new Float64Array(n).fill(Number.NaN), vectors: dense(n, n, () => Number.NaN) };
  const unit = largest > 1e100 ? 2 ** Math.floor(Math.log2(largest) - 1) : 1;
  const symmetric = dense(n, n, (i, j) => (at(a, i, j) / unit + at(a, j, i) / unit) / 2);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(toRows(symmetric), {
    assumeSymmetric: true,
  });
  const columns = Array.from({ length: n }, (_, j) => {
    const vector = eigenvectorMatrix.getColumn(n - 1 - j);
    const sign = Math.sign(vector.reduce((most, entry) => (Math.abs(entry) > Math.abs(most) ? entry : most), 0));
    return vector.map((entry) => sign * entry);
  });
  return {
    values: Float64Array.from(realEigenvalues, (value) => value * unit).reverse(),
    vectors: dense(n, n, (i, j) => columns[j][i]),
  };
}
