// Rows that have the same level of every grouping factor make a cell. A linear mixed model depends on them only through
// their cross-products, whether the factors are crossed, nested or one.
import { areEqual, rowsWhere, takeCodes } from "@glmm-select/core";
import { Grouping, type Matrix, orderByGroup } from "@glmm-select/linalg";

/** @internal */
export interface Cells {
  /** The rows in order of their cell, or null if they come so. */
  readonly order: Int32Array | null;
  /** The cells, on the rows in that order. */
  readonly sorted: Grouping;
  /** For each grouping factor, its level in every cell. Null where the cells are its levels. */
  readonly levels: ReadonlyMap<Grouping, Int32Array | null>;
}

/** By the first factor, and within its levels by the others. */
function orderByAll(groupings: readonly Grouping[]): Int32Array {
  const last = groupings[groupings.length - 1];
  return groupings
    .slice(0, -1)
    .reduceRight(
      (order, { index, levels }) => takeCodes(order, orderByGroup(takeCodes(index, order), levels)),
      orderByGroup(last.index, last.levels),
    );
}

/** Each row's cell, from its level of each factor. The rows are in order of their cell. */
function numberCells(levels: readonly Int32Array[]): Int32Array {
  const cells = new Int32Array(levels[0].length);
  for (const index of levels) for (let i = 1; i < index.length; i++) if (index[i] !== index[i - 1]) cells[i] = 1;
  for (let i = 1; i < cells.length; i++) cells[i] += cells[i - 1];
  return cells;
}

/** Null where there are over `most` cells, or a factor's levels are related. It allocates in the caller's workspace. @internal */
export function cellsOf(given: readonly Grouping[], most: number): Cells | null {
  const groupings = [...new Set(given)].sort((a, b) => b.levels - a.levels);
  const [finest] = groupings;
  if (finest.levels > most || groupings.some(({ prior }) => prior)) return null;
  if (groupings.length === 1)
    return finest.starts && { order: null, sorted: finest, levels: new Map([[finest, null]]) };
  const order = orderByAll(groupings);
  const levels = groupings.map(({ index }) => takeCodes(index, order));
  const cells = numberCells(levels);
  const count = cells[cells.length - 1] + 1;
  if (count > most) return null;
  const firsts = rowsWhere(cells.length, (i) => i === 0 || cells[i] !== cells[i - 1]);
  return {
    order: order.every((row, i) => row === i) ? null : order,
    sorted: new Grouping(cells, count),
    levels: new Map(groupings.map((grouping, f) => [grouping, takeCodes(levels[f], firsts)])),
  };
}

/** Each factor on other rows, of which `rows` gives the cells. */
export function groupingsOn({ levels }: Cells, rows: Grouping): Map<Grouping, Grouping> {
  return new Map(
    Array.from(levels, ([source, own]) => [
      source,
      own ? new Grouping(takeCodes(own, rows.index), source.levels, source.probeSeed) : rows,
    ]),
  );
}

/** @internal */
export interface DistinctColumns {
  readonly columns: readonly Matrix[];
  /** Where each of the given columns is among them. */
  readonly places: readonly number[];
}

export function isSameColumn(left: Matrix, right: Matrix): boolean {
  return left.address === right.address || areEqual(left.values, right.values);
}

/** Each column once. Several factors mostly have their effects on the same columns. @internal */
export function distinctColumns(given: readonly Matrix[]): DistinctColumns {
  const columns: Matrix[] = [];
  const places = given.map((column) => {
    const twin = columns.findIndex((other) => isSameColumn(other, column));
    return twin >= 0 ? twin : columns.push(column) - 1;
  });
  return { columns, places };
}
