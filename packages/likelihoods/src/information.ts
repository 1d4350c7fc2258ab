import { dot } from "@glmm-select/core";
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
} from "@glmm-select/linalg";
import { type Maximum, type Objective, positiveDefinite } from "@glmm-select/optimize";

/** In units of about one standard error. */
const STEP = 1e-3;
/** Relative to the objective's own curvature, below this a direction is flat: L only rotates, or is on its boundary. */
const FLAT = 2e-3;
/** Below this, the error of a one-sided difference is a notable share of a direction's information. */
const WEAK = 0.2;

/** Minus the second derivative along `direction`, from central differences of the gradient. */
function informationAlong(objective: Objective, x: Float64Array, direction: Float64Array, step: number): number {
  const gradient = new Float64Array(x.length);
  const [behind, ahead] = [-step, step].map((length) => {
    const point = x.map((value, i) => value + length * direction[i]);
    return Number.isFinite(objective.evaluate(point, gradient)) ? dot(gradient, direction) : Number.NaN;
  });
  return (behind - ahead) / (2 * step);
}

/**
 * The inverse of the observed information, from differences of the exact gradient along directions that are about
 * conjugate. Null at a saddle, or if a flat direction moves one of the first `fixedCount` coordinates.
 * The objective must have been evaluated last at the maximum, and is left elsewhere.
 */
export function inverseInformation(objective: Objective, { x, gradient }: Maximum, fixedCount: number): Dense | null {
  const n = x.length;
  const directions = new Cholesky(positiveDefinite(objective.curvature())).inverseRoot();
  const changes = dense(n, n);
  const moved = new Float64Array(n);
  for (let j = 0; j < n; j++) {
    const ahead = x.map((value, i) => value + STEP * at(directions, i, j));
    if (!Number.isFinite(objective.evaluate(ahead, moved))) return null;
    for (let i = 0; i < n; i++) changes.values[i + j * n] = (gradient[i] - moved[i]) / STEP;
  }
  const raw = crossProduct(directions, changes);
  const whitened = dense(n, n, (i, j) => (at(raw, i, j) + at(raw, j, i)) / 2);
  if (!whitened.values.every(Number.isFinite)) return null;

  const { values, vectors } = symmetricEigen(whitened);
  for (let j = 0; j < n; j++) {
    if (values[j] > WEAK) continue;
    let fixedShare = 0;
    for (let i = 0; i < fixedCount; i++) fixedShare += at(vectors, i, j) ** 2;
    if (values[j] > FLAT) {
      if (fixedShare < 0.01 * values[j]) continue;
      const direction = apply(directions, vectors.values.slice(j * n, (j + 1) * n));
      const closer = informationAlong(objective, x, direction, STEP / Math.sqrt(values[j]));
      if (closer > 0) values[j] = closer;
      continue;
    }
    if (values[j] < -50 * FLAT || (fixedShare > 0.01 && values[j] < FLAT / 100)) return null;
    if (fixedShare <= 0.01) values[j] = Infinity;
  }
  const root = dense(n, n, (i, j) => at(vectors, i, j) / Math.sqrt(values[j]));
  return outerProduct(product(directions, root));
}
