// ml-matrix is a development dependency so that the build copies it in, which loads in a third of the time.
import { EigenvalueDecomposition } from "ml-matrix";
import { at, type Dense, dense, toRows } from "./dense.js";

export interface Eigen {
  /** Largest first. */
  readonly values: Float64Array;
  /** Unit columns, each with its largest entry positive. */
  readonly vectors: Dense;
}

/** The eigendecomposition of a symmetric matrix with finite entries. */
export function symmetricEigen(a: Dense): Eigen {
  const n = a.rows;
  if (n === 0) return { values: new Float64Array(0), vectors: a };
  const symmetric = dense(n, n, (i, j) => (at(a, i, j) + at(a, j, i)) / 2);
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(toRows(symmetric), {
    assumeSymmetric: true,
  });
  const columns = Array.from({ length: n }, (_, j) => {
    const vector = eigenvectorMatrix.getColumn(n - 1 - j);
    const sign = Math.sign(vector.reduce((most, entry) => (Math.abs(entry) > Math.abs(most) ? entry : most), 0));
    return vector.map((entry) => sign * entry);
  });
  return { values: Float64Array.from(realEigenvalues).reverse(), vectors: dense(n, n, (i, j) => columns[j][i]) };
}
