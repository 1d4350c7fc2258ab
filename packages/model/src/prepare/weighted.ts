import type { Problem, RandomBlock } from "@glmm-select/likelihoods";
import { weightedData } from "@glmm-select/likelihoods";
import type { Matrix } from "@glmm-select/linalg";

/** A linear mixed model whose rows have one variance, with its offset taken from the response. @internal */
export interface WeightedRows {
  readonly x: Matrix;
  readonly y: Matrix;
  readonly blocks: readonly RandomBlock[];
}

/** `weightedData`, with the fixed columns and the response apart. @internal */
export function weightedRows(problem: Problem): WeightedRows {
  const { xy, blocks } = weightedData(problem);
  return { x: xy.column(0, xy.columns - 1), y: xy.column(xy.columns - 1), blocks };
}
