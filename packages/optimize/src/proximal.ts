import { indices } from "@glmm-select/core";
import { Cholesky, type Dense, submatrix } from "@glmm-select/linalg";
import { blockNorm, type PenalizedBlock } from "./objective.js";

const MOST_SWEEPS = 2000;

/** The quadratic model g'd - d'B d / 2 of a step d from `origin`. */
export interface QuadraticModel {
  readonly origin: Float64Array;
  readonly gradient: Float64Array;
  readonly curvature: Dense;
}

/** Gershgorin's bound on the largest eigenvalue of a diagonal block. */
function largestCurvature({ rows, values }: Dense, coordinates: readonly number[]): number {
  return Math.max(...coordinates.map((j) => coordinates.reduce((sum, i) => sum + Math.abs(values[i + j * rows]), 0)));
}

/**
 * The point that maximizes the model less `multiplier` times the blocks' costs, by block coordinate ascent.
 * The coordinates in no block move together, in one exact step a sweep.
 */
export function proximalPoint(
  { origin, gradient, curvature }: QuadraticModel,
  blocks: readonly PenalizedBlock[],
  multiplier: number,
  tolerance: number,
): Float64Array {
  const { rows: n, values } = curvature;
  const x = origin.slice();
  const slope = gradient.slice();
  const move = (j: number, to: number): number => {
    const change = to - x[j];
    if (change === 0) return 0;
    x[j] = to;
    for (let i = 0, at = j * n; i < n; i++) slope[i] -= change * values[at + i];
    return change * change * values[j * (n + 1)];
  };

  const penalized = new Set(blocks.flatMap(({ coordinates }) => coordinates));
  const free = indices(n).filter((j) => !penalized.has(j));
  const freeFactor = new Cholesky(submatrix(curvature, free));
  const bounds = blocks.map(({ coordinates }) => largestCurvature(curvature, coordinates));
  const target = new Float64Array(n);

  const updateBlock = (block: PenalizedBlock, bound: number): number => {
    const { coordinates } = block;
    for (const j of coordinates) target[j] = x[j] + slope[j] / bound;
    const [size, reach, h] = [blockNorm(x, coordinates), blockNorm(target, coordinates), bound / multiplier];
    // Under a concave cost zero can be one of two minima. It is left only when it stops being one.
    if (size === 0 && h * reach <= block.derivative(0)) return 0;
    const cost = (b: number): number => (h * (b - reach) ** 2) / 2 + block.value(b);
    let shrunk = block.shrink(reach, h);
    if (cost(shrunk) > cost(size) * (1 + 1e-12)) shrunk = cost(0) < cost(size) ? 0 : size;
    let moved = 0;
    for (const j of coordinates) moved += move(j, shrunk === 0 || reach === 0 ? 0 : (target[j] * shrunk) / reach);
    return moved;
  };

  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    const step = freeFactor.solve(free.map((j) => slope[j]));
    let moved = 0;
    for (let k = 0; k < free.length; k++) moved += move(free[k], x[free[k]] + step[k]);
    for (let k = 0; k < blocks.length; k++) moved += updateBlock(blocks[k], bounds[k]);
    if (moved < tolerance) break;
  }
  return x;
}
