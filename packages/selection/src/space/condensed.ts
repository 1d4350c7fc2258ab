// For a normal response with one grouping factor, a search reads the rows once.
import { indices, sum } from "@glmm-select/core";
import { type CondensedRows, GroupProducts } from "@glmm-select/likelihoods";
import type { Space } from "./space.js";

/** Below this a fit's time is not in its rows. */
const LEAST_ROWS = 2000;
/** The products of every pair of fixed columns must cost less than the search's passes over them. */
const MOST_FIXED = 300;

/** `space` with the products of its own rows where they pay, in the caller's workspace. */
export function withProducts(space: Space): Space {
  const { rows, fixed, blocks } = space;
  const grouping = blocks[0]?.grouping;
  const isClustered = grouping?.starts && !grouping.prior && blocks.every((block) => block.grouping === grouping);
  if (!isClustered || !rows.response.family.normal) return { ...space, products: undefined };
  const effects = blocks.flatMap(({ basis: { columns } }) => indices(columns.columns).map((j) => columns.column(j)));
  const pays =
    effects.length > 0 &&
    rows.count >= Math.max(LEAST_ROWS, 4 * grouping.levels, (effects.length * grouping.levels) / 2) &&
    fixed.columns.columns <= Math.min(MOST_FIXED, rows.count / 10);
  return { ...space, products: pays ? new GroupProducts(rows.response, grouping, fixed.columns, effects) : undefined };
}

/** A block's column, counted across the blocks. */
export function effectOf({ blocks }: Space, block: number, column: number): number {
  return sum(blocks.slice(0, block).map(({ basis }) => basis.columns.columns)) + column;
}

/** The rows that can stand in for the data in a model with these random columns, or null. */
export function condensedFor(
  space: Space,
  blocks: readonly { readonly block: number; readonly columns: readonly number[] }[],
): CondensedRows | null {
  const effects = blocks.flatMap(({ block, columns }) => columns.map((column) => effectOf(space, block, column)));
  return space.products?.condense(effects) ?? null;
}
