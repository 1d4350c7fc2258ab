// The units that are independent, and so can be drawn or split.
import { GlmmError, indices, liesWithin, listNames, type Table, take, type Warning, warning } from "@glmm-select/core";
import { buildDesign, type Design, quoteName, type Term } from "@glmm-select/formula";
import { groupStarts, orderByGroup } from "@glmm-select/linalg";
import { isHashed, kindOf } from "@glmm-select/model";

export interface Clusters {
  /** Null where each observation stands alone. */
  readonly name: string | null;
  /** The design's rows in each cluster. */
  readonly members: readonly Int32Array[];
  /** Whether each level of `index` lies within one cluster. */
  holds(index: Int32Array): boolean;
  readonly warnings: readonly Warning[];
}

/** Numbers the labels from 0 as they first appear. */
function renumber(labels: ArrayLike<number>): { index: Int32Array; count: number } {
  const codes = new Map<number, number>();
  const index = Int32Array.from(labels, (label) => {
    if (!codes.has(label)) codes.set(label, codes.size);
    return codes.get(label) as number;
  });
  return { index, count: codes.size };
}

function namedIndex(design: Design, table: Table, name: string): Int32Array {
  const block = design.random.find(({ group }) => group === name);
  if (block) return block.index;
  const own = buildDesign(`is.na(${quoteName(name)}) ~ (1 | ${quoteName(name)})`, table);
  const byRow = new Int32Array(table.rowCount).fill(-1);
  for (const [i, row] of own.rows.entries()) byRow[row] = own.random[0].index[i];
  const index = design.rows.map((row) => byRow[row]);
  if (!index.includes(-1)) return index;
  throw new GlmmError(
    "invalid-value",
    `The cluster "${name}" is missing in some rows.`,
    "Fill it in, or drop those rows.",
  );
}

/** The named clusters, or else the grouping factor that holds all the others. */
export function clustersOf(design: Design, table: Table, named: string | undefined): Clusters {
  const { sets, residual } = design;
  // Hashed tokens are columns that all the clusters share, and not groups.
  const random = design.random.filter((block) => !isHashed(block));
  if (random.some((block) => kindOf(block).levels === "related")) {
    const cause = "known() relates the groups, so they cannot be drawn or split one by one.";
    throw new GlmmError("unsupported", cause, "Use the parametric bootstrap.");
  }
  // Rows with correlated residuals belong together, as do those of a group.
  const groupings = [...random, ...(residual ? [residual] : [])];
  const outermost = groupings.find((outer) => groupings.every(({ index }) => liesWithin(index, outer.index)));
  if (named === undefined && groupings.length > 0 && !outermost) {
    const cause = `The factors ${listNames([...new Set(groupings.map(({ group }) => group))])} are crossed, so no clusters are independent.`;
    throw new GlmmError("unsupported", cause, "Name the one to draw as cluster (--cluster).");
  }
  const name = named ?? outermost?.group ?? design.strata ?? null;
  const labels =
    named === undefined ? (outermost?.index ?? sets ?? indices(design.rows.length)) : namedIndex(design, table, named);
  const { index, count } = renumber(labels);
  const holds = (inner: Int32Array): boolean => liesWithin(inner, index);
  if (sets && !holds(sets)) {
    throw new GlmmError("unsupported", `"${name}" varies within a stratum.`, "Name a cluster that holds whole strata.");
  }
  if (residual && !holds(residual.index)) {
    const cause = `"${name}" varies within a series of "${residual.group}".`;
    throw new GlmmError("unsupported", cause, "Name a cluster that holds whole series.");
  }
  if (count < 2) throw new GlmmError("single-group", `"${name}" has a single level.`, "Name another cluster.");
  const crossed = [...new Set(random.filter((block) => !holds(block.index)).map(({ group }) => group))];
  const message = `The clusters of "${name}" share levels of ${listNames(crossed)}, whose own variation is left out.`;
  const [order, starts] = [orderByGroup(index, count), groupStarts(index, count)];
  return {
    name,
    members: indices(count).map((k) => order.subarray(starts[k], starts[k + 1])),
    holds,
    warnings: crossed.length > 0 ? [warning("dependent-clusters", message)] : [],
  };
}

/** The design of the `drawn` clusters. A cluster that is drawn twice brings its groups twice, as distinct ones. */
export function designOfDraw(design: Design, clusters: Clusters, drawn: readonly number[]): Design {
  const rows = Int32Array.from(drawn.flatMap((k) => [...clusters.members[k]]));
  const copy = drawn.flatMap((k, position) => new Array<number>(clusters.members[k].length).fill(position));
  const relabel = (index: Int32Array): ReturnType<typeof renumber> => {
    const stride = clusters.holds(index) ? index.length : 0;
    return renumber(copy.map((position, i) => position * stride + index[rows[i]]));
  };
  const onRows = (terms: readonly Term[]): Term[] =>
    terms.map((term) => ({
      ...term,
      columns: term.columns.map((own) => ({ ...own, values: take(own.values, rows) })),
    }));
  const groups = new Map([...new Set(design.random.map(({ index }) => index))].map((index) => [index, relabel(index)]));
  const { response, weights, offset, zero, dispersion, partOffsets, residual, sets } = design;
  const drawOffsets = Object.entries(partOffsets ?? {}).map(([part, own]) => [
    part,
    { ...own, values: take(own.values, rows) },
  ]);
  const inputRows = rows.map((row) => design.rows[row]);
  return {
    ...design,
    rows: inputRows,
    response: {
      ...response,
      rows: inputRows,
      values: take(response.values, rows),
      columns: response.columns?.map((column) => take(column, rows)) ?? null,
    },
    weights: weights && take(weights, rows),
    offset: offset && take(offset, rows),
    fixed: onRows(design.fixed),
    random: design.random.map((block) => {
      const { index, count } = groups.get(block.index) as ReturnType<typeof renumber>;
      return { ...block, terms: onRows(block.terms), index, levels: indices(count).map(String) };
    }),
    ...(zero && { zero: onRows(zero) }),
    ...(dispersion && { dispersion: onRows(dispersion) }),
    ...(partOffsets && { partOffsets: Object.fromEntries(drawOffsets) }),
    ...(residual && {
      residual: { ...residual, index: relabel(residual.index).index, visit: rows.map((row) => residual.visit[row]) },
    }),
    ...(sets && { sets: relabel(sets).index }),
  };
}
