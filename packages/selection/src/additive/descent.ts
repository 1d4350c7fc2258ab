// The group lasso under a fixed covariance, by exact steps on one group at a time.
import { dot, indices } from "@glmm-select/core";
import type { RandomSystem } from "@glmm-select/likelihoods";
import {
  addCrossProduct,
  addGram,
  addProduct,
  apply,
  type Eigen,
  Matrix,
  symmetricEigen,
  toDense,
} from "@glmm-select/linalg";

import type { Group } from "./groups.js";

const MOST_SWEEPS = 2000;

export const norm = (values: ArrayLike<number>): number => Math.sqrt(dot(values, values));

/** The minimum of b'M b / 2 - z'b + level |b|, where `rotated` is z on M's eigenvectors and |z| > level. */
function blockStep({ values, vectors }: Eigen, rotated: Float64Array, level: number): Float64Array {
  if (level === 0)
    return apply(
      vectors,
      rotated.map((v, j) => (values[j] > 1e-13 * values[0] ? v / values[j] : 0)),
    );
  // Newton's method from below on 1 / |v / (e t + level)| = 1, whose root t is |b|.
  let t = 0;
  for (let step = 0, change = 1; step < 100 && change > 1e-12 * t; step++) {
    let [squares, slope] = [0, 0];
    for (let j = 0; j < values.length; j++) {
      const divisor = values[j] * t + level;
      squares += (rotated[j] / divisor) ** 2;
      slope += ((rotated[j] / divisor) ** 2 * values[j]) / divisor;
    }
    change = (squares * (Math.sqrt(squares) - 1)) / slope;
    t += change;
  }
  return apply(
    vectors,
    rotated.map((v, j) => (v * t) / (values[j] * t + level)),
  );
}

/** |X_g'v| */
export function scoreNorm({ x }: Group, v: Matrix): number {
  return norm(addCrossProduct(Matrix.zeros(x.columns), 1, x, v).values);
}

/**
 * Minimizes r'W r / 2 + sum of lambdas[g] |beta_g|, updating `beta` and `weighted` = W r. Returns the root mean square
 * by which the groups moved, summed over the steps.
 */
export function groupDescent(
  groups: readonly Group[],
  system: RandomSystem,
  lambdas: ArrayLike<number>,
  beta: Float64Array[],
  weighted: Matrix,
  tolerance: number,
): number {
  const scratch = groups.map(({ x }) => Matrix.zeros(x.columns));
  const blocks: { wx: Matrix; eigen: Eigen }[] = [];
  const update = (g: number): number => {
    const [{ x }, old] = [groups[g], beta[g]];
    const score = addCrossProduct(scratch[g].clear(), 1, x, weighted).values;
    if (norm(old) === 0 && norm(score) <= lambdas[g] * (1 + 1e-9)) return 0;
    if (!blocks[g]) {
      const wx = system.solveMarginal(x.clone());
      blocks[g] = { wx, eigen: symmetricEigen(toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x, wx))) };
    }
    const { wx, eigen } = blocks[g];
    const along = (v: Float64Array, j: number): number => dot(v, eigen.vectors.values.subarray(j * v.length));
    const before = old.map((_, j) => along(old, j));
    const rotated = before.map((own, j) => along(score, j) + eigen.values[j] * own);
    beta[g] = norm(rotated) <= lambdas[g] ? new Float64Array(old.length) : blockStep(eigen, rotated, lambdas[g]);
    const change = beta[g].map((value, j) => value - old[j]);
    scratch[g].values.set(change);
    addProduct(weighted, -1, wx, scratch[g]);
    return (
      Math.sqrt(
        dot(
          eigen.values,
          change.map((_, j) => along(change, j) ** 2),
        ) / x.rows,
      ) || 0
    );
  };

  const allowed = indices(groups.length).filter((g) => lambdas[g] < Infinity);
  let total = 0;
  for (let sweep = 0, list = allowed; sweep < MOST_SWEEPS; sweep++) {
    const moved = list.reduce((most, g) => Math.max(most, update(g)), 0);
    total += moved;
    // The variances will move next, so there is no use in going far beyond the size of this round's change.
    const isSettled = moved < Math.max(tolerance, total / 100);
    if (isSettled && list === allowed) break;
    list = isSettled ? allowed : allowed.filter((g) => norm(beta[g]) > 0);
  }
  return total;
}
