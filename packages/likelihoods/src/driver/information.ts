import { indices } from "@glmm-select/core";
import {
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  outerProduct,
  product,
  submatrix,
  symmetricEigen,
} from "@glmm-select/linalg";
import { type Maximum, type Objective, positiveDefinite } from "@glmm-select/optimize";

/** In units of about one standard error. */
const STEP = 1e-3;
/** Relative to the objective's own curvature, below this a direction is flat: L only rotates, or is on its boundary. */
const FLAT = 2e-3;
/** Outside these the curvature was a poor guide to the steps, and one-sided differences can be some percent off. */
const [WEAK, STIFF] = [0.2, 20];
/** Past this the rounding of the gradient would show. */
const MOST_SHORTENING = 1e3;

/** Whether every eigenvalue lies between `WEAK` and `STIFF`, as is usual. Two factorizations tell that far sooner than finding them. */
function isWellScaled(a: Dense): boolean {
  const isBeyond = (bound: number, sign: number): boolean =>
    new Cholesky(dense(a.rows, a.rows, (i, j) => sign * (at(a, i, j) - (i === j ? bound : 0)))).dropped.length === 0;
  return isBeyond(WEAK, 1) && isBeyond(STIFF, -1);
}

/**
 * The inverse of the observed information, from differences of the exact gradient along directions that are about
 * conjugate. Null at a saddle, or if a flat direction moves one of the first `fixedCount` coordinates.
 * The objective must have been evaluated last at the maximum, and is left elsewhere. The coordinates `held`, which
 * come after those, are taken as known.
 * @internal
 */
export function inverseInformation(
  objective: Objective,
  { x, gradient }: Maximum,
  fixedCount: number,
  held: readonly number[] = [],
): Dense | null {
  const free = indices(x.length).filter((j) => !held.includes(j));
  const n = free.length;
  const conjugate = new Cholesky(positiveDefinite(submatrix(objective.curvature(), free))).inverseRoot();
  const directions = dense(x.length, n);
  for (let j = 0; j < n; j++)
    for (const [k, i] of free.entries()) directions.values[i + j * x.length] = at(conjugate, k, j);
  const differences = (step: number): Dense | null => {
    const changes = dense(x.length, n);
    const moved = new Float64Array(x.length);
    for (let j = 0; j < n; j++) {
      const ahead = x.map((value, i) => value + step * at(directions, i, j));
      if (!Number.isFinite(objective.evaluate(ahead, moved))) return null;
      for (const i of free) changes.values[i + j * x.length] = (gradient[i] - moved[i]) / step;
    }
    const raw = crossProduct(directions, changes);
    const whitened = dense(n, n, (i, j) => (at(raw, i, j) + at(raw, j, i)) / 2);
    return whitened.values.every(Number.isFinite) ? whitened : null;
  };
  let step = STEP;
  let forward = differences(step);
  if (!forward) return null;

  if (isWellScaled(forward)) return outerProduct(product(directions, new Cholesky(forward).inverseRoot()));

  let { values, vectors } = symmetricEigen(forward);
  // A stiff direction shows steps of many standard errors, whose third derivatives swamp the other directions.
  if (values[0] > STIFF) {
    step /= Math.min(MOST_SHORTENING, Math.sqrt(values[0]));
    forward = differences(step);
    if (!forward) return null;
    ({ values, vectors } = symmetricEigen(forward));
  }
  const fixedShare = (j: number): number => indices(fixedCount).reduce((share, i) => share + at(vectors, i, j) ** 2, 0);
  const isRough = (value: number, j: number): boolean =>
    value > STIFF || (value > FLAT && value < WEAK && fixedShare(j) > 0.01 * value);
  const [ahead, behind] = [forward, values.some(isRough) ? differences(-step) : null];
  // Sides that disagree show a likelihood that is far from quadratic, as under separation, and their mean hides it.
  if (behind?.values.every((value, k) => Math.abs(value - ahead.values[k]) < 0.1 * Math.max(1, values[0])))
    ({ values, vectors } = symmetricEigen(dense(n, n, (i, j) => (at(ahead, i, j) + at(behind, i, j)) / 2)));
  for (let j = 0; j < n; j++) {
    if (values[j] > FLAT) continue;
    const movesFixed = fixedShare(j) > 0.01;
    if (values[j] < -50 * FLAT || (movesFixed && values[j] < FLAT / 100)) return null;
    if (!movesFixed) values[j] = Infinity;
  }
  const root = dense(n, n, (i, j) => at(vectors, i, j) / Math.sqrt(values[j]));
  return outerProduct(product(directions, root));
}
