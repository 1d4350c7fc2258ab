import { concatenate } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import type { Conditional, Family, Observations } from "@glmm-select/families";
import { addProduct, type Dense, type Grouping, Matrix, withWorkspace } from "@glmm-select/linalg";

/** Effects L u on the columns `z`, with u standard normal and drawn anew for each group. */
export interface RandomBlock {
  /** Blocks on one grouping factor share this object. */
  readonly grouping: Grouping;
  readonly z: Matrix;
  readonly form: CovarianceForm;
  /** The predictor that the effects are added to, if not the mean's: one of `observations.predictors`. */
  readonly predictor?: string;
}

/** The columns w and s + w eta at a mode. They predict the next mode, whatever the terms and loadings are by then. */
export interface ModeMemory {
  readonly rows: Matrix;
  isSet: boolean;
}

/**
 * A mixed model as numbers, alive in one workspace. Its columns are of about unit size. `x` and `offset` are the mean's.
 * Further predictors are in `observations`, a residual structure in `conditional`, and a prior over levels in a `grouping`.
 */
export interface Problem {
  /** The response's distribution. */
  readonly family: Family;
  /** The response as the family codes it, in the problem's row order. */
  readonly observations: Observations;
  /** The family, bound to those observations. */
  readonly conditional: Conditional;
  /** Added to the predictor. */
  readonly offset: Matrix | null;
  /** Of full column rank, unless a penalty makes up for that. */
  readonly x: Matrix;
  /** Whether the first column of `x` is all ones. */
  readonly intercept: boolean;
  /** One for each random term. */
  readonly blocks: readonly RandomBlock[];
  /** The rows of the data, where a linear model's fewer rows stand in for them. Only rough fits take such a problem. */
  readonly wholeRows?: number;
  /** Shared by models of the same rows that are fitted in turn, where each has one mode. */
  readonly lastMode?: ModeMemory;
}

/** Whether a block stands for a fixed factor. Only a linear model has one, and it comes last. */
export function isFlat({ grouping }: RandomBlock): boolean {
  return grouping.prior?.isFlat === true;
}

/** Whether a block's effects are the same for every row, as those of hashed tokens are. */
export function isPooled({ grouping }: RandomBlock): boolean {
  return grouping.levels === 1 && !grouping.prior;
}

/** A model's parameters, on a problem's standardized columns. */
export interface Parameters {
  /** The coefficients of `x`. */
  readonly fixed: Float64Array;
  /** For each block, the parameters of its form. */
  readonly covariance: readonly Float64Array[];
  /** The family's own, such as the log of sigma. */
  readonly family: Float64Array;
  /** What else a method needs to go on from these values, such as its mass points. Only that method reads it. */
  readonly resume?: unknown;
}

/** The vector that the optimizer sees: fixed effects, then each block's parameters, then the family's. */
export function pack({ fixed, covariance, family }: Parameters): Float64Array {
  return concatenate([fixed, ...covariance, family]);
}

/** Where each block's parameters start in the packed vector, and then where the family's do. */
export function blockStarts(fixedCount: number, blocks: readonly RandomBlock[]): number[] {
  const starts = [fixedCount];
  for (const { form } of blocks) starts.push(starts[starts.length - 1] + form.parameterCount);
  return starts;
}

/** @internal */
export function unpack({ x, blocks }: Problem, packed: Float64Array): Parameters {
  const starts = blockStarts(x.columns, blocks);
  return {
    fixed: packed.slice(0, x.columns),
    covariance: blocks.map((_, b) => packed.slice(starts[b], starts[b + 1])),
    family: packed.slice(starts[blocks.length]),
  };
}

/** The positions in the packed vector of the parameters that scale the loadings. */
export function scaleCoordinates(fixedCount: number, blocks: readonly RandomBlock[]): number[] {
  const starts = blockStarts(fixedCount, blocks);
  const coordinates: number[] = [];
  blocks.forEach(({ form }, b) => {
    for (const j of form.scaleParameters) coordinates.push(starts[b] + j);
  });
  return coordinates;
}

/** @internal */
export function loadingsOf(blocks: readonly RandomBlock[], covariance: readonly Float64Array[]): Dense[] {
  return blocks.map(({ form }, b) => form.loadings(covariance[b]));
}

/** out = offset + X beta */
export function fixedPredictor(out: Matrix, { x, offset }: Problem, beta: Float64Array): Matrix {
  if (offset) out.set(offset);
  else out.clear();
  return withWorkspace(() => addProduct(out, 1, x, Matrix.from(beta)));
}
