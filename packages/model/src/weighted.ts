import type { Problem, RandomBlock } from "@glmm-select/likelihoods";
import { addScaled, Matrix, scaleRows } from "@glmm-select/linalg";

/** A linear mixed model whose rows have one variance, with its offset taken from the response. */
export interface WeightedRows {
  readonly x: Matrix;
  readonly y: Matrix;
  readonly blocks: readonly RandomBlock[];
}

/** Multiplies each row by the root of its weight. Where the weights are 1, the columns are the problem's own. */
export function weightedRows({ x, offset, observations, blocks }: Problem): WeightedRows {
  const y = Matrix.from(observations.y);
  if (offset) addScaled(y, -1, offset);
  if (observations.weights.every((weight) => weight === 1)) return { x, y, blocks };
  const roots = Matrix.from(observations.weights.map(Math.sqrt));
  const weigh = (a: Matrix): Matrix => scaleRows(Matrix.zeros(a.rows, a.columns), roots, a);
  return { x: weigh(x), y: weigh(y), blocks: blocks.map((block) => ({ ...block, z: weigh(block.z) })) };
}
