// One cluster's part in the bias-reduced sandwich CR2 (Bell and McCaffrey 2002).
// The coefficients are in units of their own errors, so the clusters' information adds up to the identity.
import { indices } from "@glmm-select/core";
import type { LaplaceObjective } from "@glmm-select/likelihoods";
import {
  apply,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  outerProduct,
  product,
  symmetricEigen,
  toDense,
  transpose,
} from "@glmm-select/linalg";

export interface Piece {
  /** Y, the cluster's columns after whitening, in as few rows as span them. Y'Y is its information. */
  readonly plain: Dense;
  /** Likewise, after the adjustment that makes its residuals as variable as its errors. */
  readonly adjusted: Dense;
  /** Its adjusted score. */
  readonly score: Float64Array;
}

/** Where a cluster alone determines a coefficient, its residuals say nothing about that one. */
const SPENT = 1e-9;

/** The adjustment (I - H)^(-1/2) on the whitened rows, which needs no more than the cluster's information and score. */
export function whitenedPiece(information: Dense, score: Float64Array): Piece {
  const { values, vectors } = symmetricEigen(information);
  const kept = indices(values.length).filter((k) => values[k] > 1e-14);
  const gain = (k: number): number => (1 - values[k] > SPENT ? (1 - values[k]) ** -0.5 : 0);
  const plain = dense(kept.length, score.length, (k, j) => Math.sqrt(values[kept[k]]) * at(vectors, j, kept[k]));
  return {
    plain,
    adjusted: dense(plain.rows, plain.columns, (k, j) => gain(kept[k]) * at(plain, k, j)),
    score: apply(
      vectors,
      apply(transpose(vectors), score).map((value, k) => value * gain(k)),
    ),
  };
}

/** The rows of a linear model's cluster over their residual sd: the columns of Z L, then of X, then V^-1 e. */
export function scaledRows({ system, modes, problem }: LaplaceObjective, root: Dense): Dense {
  const n = problem.x.rows;
  const x = product(toDense(problem.x), root);
  const rows = dense(n, system.size + x.columns + 1);
  for (const { a, grouping, start } of system.factors) {
    for (let c = 0; c < a.columns; c++) {
      for (const [i, value] of a.column(c).values.entries()) {
        rows.values[i + (start + c * grouping.levels + grouping.index[i]) * n] = value;
      }
    }
  }
  rows.values.set(x.values, system.size * n);
  const [w, s] = [modes.weight.values, modes.score.values];
  rows.values.set(
    s.map((value, i) => value / w[i]),
    (rows.columns - 1) * n,
  );
  return dense(n, rows.columns, (i, j) => at(rows, i, j) * Math.sqrt(w[i]));
}

/** Rows with the same cross-products, and no more of them than columns. */
function compressed(rows: Dense): Dense {
  if (rows.rows <= rows.columns) return rows;
  const { lower, dropped } = new Cholesky(crossProduct(rows), 1e-12);
  const kept = indices(rows.columns).filter((j) => !dropped.includes(j));
  return dense(kept.length, rows.columns, (k, j) => at(lower, j, kept[k]));
}

/**
 * The symmetric adjustment A with A (V - X X') A = V, of Pustejovsky and Tipton (2018). With V = L L' it is
 * L (L'(V - X X') L)^(-1/2) L'. Outside the span of the cluster's columns it is the identity.
 */
export function symmetricPiece(scaled: Dense, coefficients: number): Piece {
  const rows = compressed(scaled);
  const [m, effects] = [rows.rows, rows.columns - coefficients - 1];
  const columns = (first: number, count: number): Dense => dense(m, count, (i, j) => at(rows, i, first + j));
  const [shared, x] = [outerProduct(columns(0, effects)), columns(effects, coefficients)];
  const factor = new Cholesky(
    dense(m, m, (i, j) => at(shared, i, j) + Number(i === j)),
    0,
  );
  const plain = crossProduct(factor.inverseRoot(), x);
  const [gram, leverage] = [crossProduct(factor.lower), outerProduct(plain)];
  const left = dense(m, m, (i, j) => Number(i === j) - at(leverage, i, j));
  const { values, vectors } = symmetricEigen(product(gram, product(left, gram)));
  const inverseRoot = dense(m, m, (i, k) =>
    values[k] > Math.max(SPENT, 1e-14 * values[0]) ? at(vectors, i, k) * values[k] ** -0.25 : 0,
  );
  const adjusted = product(gram, product(outerProduct(inverseRoot), plain));
  const residuals = crossProduct(factor.lower, columns(rows.columns - 1, 1));
  return { plain, adjusted, score: crossProduct(adjusted, residuals).values };
}
