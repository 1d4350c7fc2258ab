// What the estimators of variance components share.
import { GlmmError, indices } from "@glmm-select/core";
import type { Estimate, Problem, RandomBlock } from "@glmm-select/likelihoods";
import { dense, type Grouping, type Matrix } from "@glmm-select/linalg";

/** One column of a random term, whose effects have one variance. */
export interface Component {
  readonly grouping: Grouping;
  readonly z: Matrix;
}

export interface Solved {
  readonly estimate: Estimate;
  /** Of each component on the problem's columns, before a negative one is set to zero. */
  readonly variances: ArrayLike<number>;
}

export type Estimator = (problem: Problem, seed: number | string) => Solved;

export function componentsOf(blocks: readonly RandomBlock[]): Component[] {
  return blocks.flatMap(({ grouping, z }) => indices(z.columns).map((j) => ({ grouping, z: z.column(j) })));
}

/** Each block's parameters, with negative variances as zero. */
export function covarianceAt(blocks: readonly RandomBlock[], variances: ArrayLike<number>): Float64Array[] {
  let end = 0;
  return blocks.map(({ form }) => {
    const first = end;
    end += form.size;
    return form.nearest(dense(form.size, form.size, (i, j) => (i === j ? Math.max(0, variances[first + i]) : 0)));
  });
}

export function refuseUnidentified(): never {
  const cause = "The variance components cannot be told apart from each other or from the fixed terms.";
  throw new GlmmError("redundant-random-terms", cause, "Remove a random term that repeats another term.");
}
