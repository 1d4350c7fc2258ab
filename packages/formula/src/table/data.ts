import { type Column, columnOfCells, factorOfCells, GlmmError, labelOfCell, Table } from "@glmm-select/core";
import { recode } from "../evaluate/values.js";
import { type SparseRow, sparseText } from "../hashing/tokens.js";
import { type ArqueroTable, type ArrowTable, arrowCells, isArquero, isArrow } from "./foreign.js";
import { checkText, isPlainNumber } from "./strays.js";

/** Null, undefined and NaN are missing. A sparse row is for hash(). */
export type Cell = number | bigint | string | boolean | Date | SparseRow | null | undefined;

/** An array of row objects, an object of columns (arrays or typed arrays), an Arrow or Arquero table, or a `Table`. */
export type Data = Table | ArrowTable | ArqueroTable | readonly object[] | Readonly<Record<string, ArrayLike<Cell>>>;

const SHAPES = "Pass an array of row objects, or an object of columns of one length.";

function toColumn(name: string, cells: ArrayLike<unknown>): Column {
  return columnOfCells(name, cells, sparseText);
}

function fromRows(rows: readonly object[]): Table {
  const names = new Set<string>();
  rows.forEach((row, position) => {
    if (typeof row !== "object" || row === null || Array.isArray(row)) {
      throw new GlmmError("invalid-data", `Row ${position + 1} of the data is not an object.`, SHAPES);
    }
    for (const name of Object.keys(row)) names.add(name);
  });
  const cellsOf = (name: string): unknown[] =>
    rows.map((row) => (Object.hasOwn(row, name) ? Reflect.get(row, name) : null));
  return new Table([...names], rows.length, (name) => toColumn(name, cellsOf(name)));
}

function fromColumns(data: object): Table {
  const columns = new Map<string, ArrayLike<unknown>>(Object.entries(data));
  const [first] = columns;
  for (const [name, cells] of columns) {
    if (!Array.isArray(cells) && !ArrayBuffer.isView(cells)) {
      throw new GlmmError("invalid-data", `Column "${name}" is not an array.`, SHAPES);
    }
    if (cells.length !== first[1].length) {
      const cause = `Column "${name}" has ${cells.length} values but "${first[0]}" has ${first[1].length}.`;
      throw new GlmmError("invalid-data", cause, SHAPES);
    }
  }
  return new Table([...columns.keys()], first?.[1].length ?? 0, (name) => toColumn(name, columns.get(name) ?? []));
}

/** By shape, since a table may come from another copy of the core package. */
function isTable(data: object): data is Table {
  return "rowCount" in data && "column" in data && typeof data.column === "function";
}

function fromArrow(data: ArrowTable): Table {
  const names = data.schema.fields.map(({ name }) => name);
  return new Table([...new Set(names)], data.numRows, (name) => {
    if (names.indexOf(name) !== names.lastIndexOf(name)) {
      throw new GlmmError("invalid-data", `Several columns are named "${name}".`, "Rename all but one.");
    }
    const { cells, categories } = arrowCells(data, names.indexOf(name));
    if (!categories) return toColumn(name, cells);
    const column = factorOfCells(name, cells);
    const order = categories.map((category) => labelOfCell(category, name, 0));
    if (order.length > 0) return { ...recode(column, [...new Set(order)]), isDeclared: true };
    // Libraries put any text in a dictionary, so one that mixes numbers and words may still hold a slip.
    return { ...column, isDeclared: column.levels.every(isPlainNumber) };
  });
}

function unchecked(data: Data): Table {
  if (isTable(data)) return data;
  if (isArrow(data)) return fromArrow(data);
  // `array` honours the table's filter, but only `reify` also applies its order.
  if (isArquero(data)) {
    const plain = data.reify();
    return new Table(plain.columnNames(), plain.numRows(), (name) => toColumn(name, plain.array(name)));
  }
  if (data instanceof Promise) throw new GlmmError("invalid-data", "The data is a promise.", "Await it first.");
  return Array.isArray(data) ? fromRows(data) : fromColumns(data);
}

/** @internal */
export function toTable(data: Data): Table {
  if (typeof data !== "object" || data === null)
    throw new GlmmError("invalid-data", "The data is not a table.", SHAPES);
  const table = unchecked(data);
  return new Table(table.names, table.rowCount, (name) => checkText(table, name), table);
}
