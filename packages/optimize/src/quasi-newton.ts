import { dot } from "@glmm-select/core";
import { apply, Cholesky, type Dense, dense } from "@glmm-select/linalg";

/** `curvature`, with its diagonal raised until it is positive definite. @internal */
export function positiveDefinite(curvature: Dense): Dense {
  const n = curvature.rows;
  const usable = curvature.values.every(Number.isFinite) ? curvature : dense(n, n, (i, j) => Number(i === j));
  const diagonal = Float64Array.from({ length: n }, (_, j) => Math.abs(usable.values[j * (n + 1)]) || 1e-8);
  const result = { rows: n, columns: n, values: usable.values.slice() };
  for (let ridge = 1e-12; ridge < 1e30; ridge *= 30) {
    for (let j = 0; j < n; j++) result.values[j * (n + 1)] = diagonal[j] * (1 + ridge);
    if (new Cholesky(result).dropped.length === 0) break;
  }
  return result;
}

/** The BFGS update in place, for a `step` along which the gradient fell by `fall`. Powell's damping keeps it definite. */
export function updateCurvature(curvature: Dense, step: Float64Array, fall: Float64Array): void {
  const expected = apply(curvature, step);
  const modelled = dot(step, expected);
  if (!(modelled > 0)) return;
  const observed = dot(step, fall);
  const trust = observed < 0.2 * modelled ? (0.8 * modelled) / (modelled - observed) : 1;
  const blend = fall.map((value, j) => trust * value + (1 - trust) * expected[j]);
  const blended = dot(step, blend);
  const { rows: n, values } = curvature;
  for (let j = 0; j < n; j++) {
    const a = blend[j] / blended;
    const b = expected[j] / modelled;
    for (let i = 0; i < n; i++) values[i + j * n] += a * blend[i] - b * expected[i];
  }
}
