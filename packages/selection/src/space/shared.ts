// Work that the fits of a search share: the cross-products of a normal response, or the last modes of another.
import { indices, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { type CondensedRows, GroupProducts, type ModeMemory } from "@glmm-select/likelihoods";
import { Matrix } from "@glmm-select/linalg";
import type { Space } from "./space.js";

/** Below this a fit's time is not in its rows. */
const LEAST_ROWS = 2000;
/** The products of every pair of fixed columns must cost less than the search's passes over them. */
const MOST_FIXED = 300;

function productsOf({ rows, fixed, blocks }: Space): GroupProducts | undefined {
  const grouping = blocks[0]?.grouping;
  const isClustered = grouping?.starts && !grouping.prior && blocks.every((block) => block.grouping === grouping);
  if (!isClustered || !rows.response.family.normal) return undefined;
  const effects = blocks.flatMap(({ basis: { columns } }) => indices(columns.columns).map((j) => columns.column(j)));
  const pays =
    effects.length > 0 &&
    rows.count >= Math.max(LEAST_ROWS, 4 * grouping.levels, (effects.length * grouping.levels) / 2) &&
    fixed.columns.columns <= Math.min(MOST_FIXED, rows.count / 10);
  return pays ? new GroupProducts(rows.response, grouping, fixed.columns, effects) : undefined;
}

/** Under a canonical link the effects have one mode, so where its search starts does not matter. */
function modeMemoryOf({ rows: { count, response } }: Space): ModeMemory | undefined {
  const hasOneMode = traitsOf(response.family).exponential?.isCanonical && !response.conditional.coupling;
  return hasOneMode && !response.family.normal ? { rows: Matrix.zeros(count, 2), isSet: false } : undefined;
}

/** `space` with what its fits can share, in the caller's workspace. */
export function withSharedWork(space: Space): Space {
  return { ...space, products: productsOf(space), lastMode: modeMemoryOf(space) };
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
