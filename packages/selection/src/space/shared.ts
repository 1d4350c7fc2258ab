// Work that the fits of a search share: the cross-products of a normal response, or the last modes of another.

import { indices } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { cellsOf, distinctColumns, GroupProducts, type ModeMemory } from "@glmm-select/likelihoods";
import { Matrix } from "@glmm-select/linalg";
import type { Space } from "./space.js";

/** Below this a fit's time is not in its rows. */
const LEAST_ROWS = 2000;
/** The fewest rows that a cell must have on average. */
const LEAST_CELL = 4;
/** The products of every pair of fixed columns must cost less than the search's passes over them. */
const MOST_FIXED = 300;

function productsOf({ rows, fixed, blocks }: Space): GroupProducts | undefined {
  const effects = blocks.flatMap(({ basis: { columns } }) => indices(columns.columns).map((j) => columns.column(j)));
  const isLarge = rows.count >= LEAST_ROWS && fixed.columns.columns <= Math.min(MOST_FIXED, rows.count / 10);
  if (!isLarge || !rows.response.family.normal || effects.length === 0) return undefined;
  const distinct = distinctColumns(effects);
  const mostCells = rows.count / Math.max(LEAST_CELL, distinct.columns.length / 2);
  const cells = cellsOf(
    blocks.map(({ grouping }) => grouping),
    mostCells,
  );
  return cells ? new GroupProducts(rows.response, cells, fixed.columns, distinct) : undefined;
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
