// The rows on which a model is fitted and its neighbours are scored: the data's, fewer, or stacked.
import { sum } from "@glmm-select/core";
import { type Problem, Stack } from "@glmm-select/likelihoods";
import type { Grouping, Matrix } from "@glmm-select/linalg";
import { hasIntercept } from "@glmm-select/model";
import type { Space } from "./space.js";
import { problemOf, type Support } from "./support.js";

/** One model and every candidate's columns on the same rows, in the caller's workspace. */
export interface CandidateRows {
  readonly problem: Problem;
  /** Every fixed column of the mean. */
  readonly fixed: Matrix;
  /** One of the space's grouping factors. */
  grouping(source: Grouping): Grouping;
  effect(block: number, column: number): Matrix;
  /** Where `effect` gives only part of a column: what the rest adds to z'(y - X beta) and to z'z, by level. */
  remainders?(beta: Float64Array): (block: number, column: number, spanned: Matrix) => Matrix;
}

export function dataRows(space: Space, support: Support): CandidateRows {
  return {
    problem: problemOf(space, support),
    fixed: space.fixed.columns,
    grouping: (source) => source,
    effect: (block, column) => space.blocks[block].basis.columns.column(column),
  };
}

/** The data's rows, with a copy for each further predictor that one of `blocks` belongs to. */
export function stackedRows(space: Space, support: Support, blocks: readonly number[]): CandidateRows {
  const data = dataRows(space, support);
  const predictors = new Set(blocks.flatMap((block) => space.blocks[block].design.part ?? []));
  if (predictors.size === 0) return data;
  const stack = new Stack([...predictors]);
  // A grouping must outlive the workspace in which it is first asked for.
  for (const { grouping } of space.blocks) stack.grouping(grouping);
  return {
    problem: stack.problem(data.problem),
    fixed: stack.columns(data.fixed),
    grouping: (source) => stack.grouping(source),
    effect: (block, column) => stack.columns(data.effect(block, column), space.blocks[block].design.part),
  };
}

/** A few rows for each cell, which have the likelihood of the data. Null where the space has no cross-products to give them. */
export function condensedRows(space: Space, { fixedColumns, blocks }: Support): CandidateRows | null {
  const effectOf = (block: number, column: number): number =>
    sum(space.blocks.slice(0, block).map(({ basis }) => basis.columns.columns)) + column;
  const terms = blocks.map(({ block, columns, form }) => ({
    grouping: space.blocks[block].grouping,
    effects: columns.map((column) => effectOf(block, column)),
    form,
  }));
  const condensed = space.products?.condense(terms);
  if (!condensed) return null;
  return {
    problem: condensed.problem(fixedColumns, hasIntercept(space.design.fixed)),
    fixed: condensed.fixed,
    grouping: condensed.grouping,
    effect: (block, column) => condensed.effect(effectOf(block, column)),
    remainders(beta) {
      const rest = condensed.remainders(fixedColumns, beta);
      return (block, column, spanned) => rest(effectOf(block, column), space.blocks[block].grouping, spanned);
    },
  };
}
