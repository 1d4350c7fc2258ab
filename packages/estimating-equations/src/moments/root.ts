// Newton's method for equations whose last unknowns are variances.
import { dot, indices, take } from "@glmm-select/core";
import {
  apply,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  outerProduct,
  rowNorm,
  submatrix,
} from "@glmm-select/linalg";
import { MOST_ITERATIONS, TOLERANCE } from "../estimate.js";

type Equations = (psi: Float64Array) => Float64Array;

const STEP = 1e-7;

/** By forward differences, which stay at variances of zero or more. */
export function jacobianOf(f: Equations, psi: Float64Array, value = f(psi)): Dense {
  const ahead = indices(psi.length).map((j) => f(psi.with(j, psi[j] + STEP)));
  return dense(value.length, psi.length, (i, j) => (ahead[j][i] - value[i]) / STEP);
}

/** Of a square matrix, or null if it is singular. */
export function inverseOf(a: Dense): Dense | null {
  const norms = indices(a.rows).map((i) => rowNorm(a, i) || 1);
  const factor = new Cholesky(crossProduct(dense(a.rows, a.rows, (i, j) => at(a, i, j) / norms[i])));
  if (factor.dropped.length > 0) return null;
  return outerProduct(
    factor.inverse(),
    dense(a.rows, a.rows, (i, j) => at(a, i, j) / norms[i] ** 2),
  );
}

export interface Root {
  readonly psi: Float64Array;
  /** The unknowns that are not held at a variance of zero, whose equations are the ones solved. */
  readonly free: readonly number[];
  readonly converged: boolean;
  readonly iterations: number;
}

/** Solves f(psi) = 0. A variance that would have to be negative stays at zero, and its equation is dropped. */
export function findRoot(f: Equations, start: Float64Array, firstVariance: number): Root {
  let [psi, value] = [start, f(start)];
  let free = indices(psi.length);
  for (let iterations = 0; iterations < MOST_ITERATIONS; iterations++) {
    const jacobian = jacobianOf(f, psi, value);
    const stepOn = (inverse: Dense, gaps: Float64Array): Float64Array => apply(inverse, take(gaps, free));
    let inverse: Dense | null;
    for (free = indices(psi.length); ; ) {
      inverse = inverseOf(submatrix(jacobian, free));
      if (!inverse) return { psi, free, converged: false, iterations };
      const step = stepOn(inverse, value);
      const held = free.findIndex((j, k) => j >= firstVariance && psi[j] === 0 && step[k] > 0);
      if (held < 0) break;
      free = free.toSpliced(held, 1);
    }
    const step = stepOn(inverse, value);
    const size = Math.sqrt(dot(step, step));
    if (size < TOLERANCE) return { psi, free, converged: true, iterations };

    // No further than the first variance that reaches zero, and halved until the next step would be shorter.
    const reach = free.map((j, k) => (j >= firstVariance && step[k] > 0 ? psi[j] / step[k] : Infinity));
    for (let share = Math.min(1, 2 / size, ...reach), halvings = 0; ; share /= 2, halvings++) {
      if (halvings > 20) return { psi, free, converged: size < 100 * TOLERANCE, iterations };
      const moved = psi.slice();
      for (const [k, j] of free.entries()) moved[j] = share === reach[k] ? 0 : psi[j] - share * step[k];
      const gaps = f(moved);
      const next = stepOn(inverse, gaps);
      if (!(Math.sqrt(dot(next, next)) < size * (1 + 1e-9))) continue;
      [psi, value] = [moved, gaps];
      break;
    }
  }
  return { psi, free, converged: false, iterations: MOST_ITERATIONS };
}
