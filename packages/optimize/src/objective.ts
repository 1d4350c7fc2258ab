import type { Dense } from "@glmm-select/linalg";

/** A smooth function to maximize. */
export interface Objective {
  /** The value at `x`, with the gradient written to `gradient`. Any value that is not finite rejects `x`. */
  evaluate(x: Float64Array, gradient: Float64Array): number;
  /** Roughly minus the Hessian at the point last evaluated. It guides the steps and does not move the optimum. */
  curvature(): Dense;
}

/** A cost on the norm of some coordinates. No two blocks share a coordinate. */
export interface PenalizedBlock {
  readonly coordinates: readonly number[];
  value(size: number): number;
  derivative(size: number): number;
  /** The largest local minimum in b >= 0 of curvature (b - target)^2 / 2 + value(b). */
  shrink(target: number, curvature: number): number;
}

/** Subtracts `multiplier(x)` times the blocks' costs. The multiplier is held still within a step. */
export interface BlockPenalty {
  readonly blocks: readonly PenalizedBlock[];
  multiplier(x: Float64Array): number;
  /** If the multiplier varies: it reads only the coordinates from here on, and no block straddles this point. */
  readonly split?: number;
}

/** @internal */
export function blockNorm(x: ArrayLike<number>, coordinates: readonly number[]): number {
  let squares = 0;
  for (const j of coordinates) squares += x[j] * x[j];
  return Math.sqrt(squares);
}

/** The blocks' costs at `x`, without the multiplier. @internal */
export function blockCosts(blocks: readonly PenalizedBlock[], x: Float64Array): number {
  let result = 0;
  for (const block of blocks) result += block.value(blockNorm(x, block.coordinates));
  return result;
}
