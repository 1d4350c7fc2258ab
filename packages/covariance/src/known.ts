// A covariance among the levels of a grouping factor that is known up to its scale.
import { indices } from "@glmm-select/core";
import { Cholesky, crossProduct, type Dense, dense, product, type Relation, scaled } from "@glmm-select/linalg";

export interface KnownCovariance extends Relation {
  /** The relation has a mean variance of 1. The covariance that was given is `scale` squared times it. */
  readonly scale: number;
}

/** As shares of the diagonal: a pivot below the first is rounding, and what is then left must be below the second. */
const NEGLIGIBLE_PIVOT = 1e-11;
const NEGLIGIBLE_REST = 1e-6;

/** C of full column rank with C C' = A, by Cholesky's method with pivoting. Null unless A is positive semidefinite. */
function pivotedRoot({ rows: n, values }: Dense): Dense | null {
  const diagonal = Float64Array.from(indices(n), (i) => values[i * (n + 1)]);
  const left = diagonal.slice();
  // Row i of C starts at i n, so that the inner products run along memory.
  const byRow = new Float64Array(n * n);
  let rank = 0;
  const residual = (i: number, j: number): number => {
    let result = values[i + j * n];
    for (let k = 0, a = i * n, b = j * n; k < rank; k++) result -= byRow[a + k] * byRow[b + k];
    return result;
  };
  let open = indices(n);
  for (; ; rank++) {
    const usable = open.filter((i) => diagonal[i] > 0 && left[i] > NEGLIGIBLE_PIVOT * diagonal[i]);
    if (usable.length === 0) break;
    const pivot = usable.reduce((best, i) => (left[i] > left[best] ? i : best));
    const size = Math.sqrt(left[pivot]);
    open = open.filter((i) => i !== pivot);
    byRow[pivot * n + rank] = size;
    for (const i of open) {
      byRow[i * n + rank] = residual(i, pivot) / size;
      left[i] -= byRow[i * n + rank] ** 2;
    }
  }
  const isSpanned = (i: number, j: number): boolean =>
    Math.abs(residual(i, j)) <= NEGLIGIBLE_REST * Math.sqrt(diagonal[i] * diagonal[j]);
  if (rank === 0 || !open.every((i) => open.every((j) => j > i || isSpanned(i, j)))) return null;
  return dense(n, rank, (i, k) => byRow[i * n + k]);
}

/**
 * The covariance that a symmetric matrix gives, or null if it is not positive semidefinite. A singular precision
 * stands for its pseudo-inverse, which holds the effects orthogonal to its null space.
 */
export function knownCovariance(matrix: Dense, kind: "covariance" | "precision"): KnownCovariance | null {
  const own = pivotedRoot(matrix);
  if (!own) return null;
  // D = C (C'C)^-1 has D D' = (C C')^+.
  const inverse = product(own, new Cholesky(crossProduct(own), 0).inverse());
  const [root, dual] = kind === "covariance" ? [own, inverse] : [inverse, own];
  const scale = Math.sqrt(root.values.reduce((squares, value) => squares + value * value, 0) / root.rows);
  return { root: scaled(root, 1 / scale), dual: scaled(dual, scale), scale };
}
