import { type Column, FactorBuilder, type FactorColumn, GlmmError, Table } from "@glmm-select/core";
import { recode } from "../evaluate/values.js";
import { type SparseRow, sparseText } from "../hashing/tokens.js";
import { type ArqueroTable, type ArrowTable, arrowCells, isArquero, isArrow } from "./foreign.js";
import { checkText, isPlainNumber } from "./strays.js";

/** Null, undefined and NaN are missing. A sparse row is for hash(). */
export type Cell = number | bigint | string | boolean | Date | SparseRow | null | undefined;

/** An array of row objects, an object of columns (arrays or typed arrays), an Arrow or Arquero table, or a `Table`. */
export type Data = Table | ArrowTable | ArqueroTable | readonly object[] | Readonly<Record<string, ArrayLike<Cell>>>;

const SHAPES = "Pass an array of row objects, or an object of columns of one length.";

function isAbsent(cell: unknown): boolean {
  return cell === null || cell === undefined || Number.isNaN(cell);
}

function textOf(cell: unknown, name: string, row: number): string {
  if (typeof cell === "string") return cell;
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  if (typeof cell === "number" || typeof cell === "bigint") return String(cell);
  if (cell instanceof Date && !Number.isNaN(cell.getTime())) return cell.toISOString().replace("T00:00:00.000Z", "");
  const tokens = typeof cell === "object" && cell !== null ? sparseText(cell) : null;
  if (tokens !== null) return tokens;
  throw new GlmmError(
    "invalid-data",
    `Row ${row + 1} of column "${name}" is not a number, text, a logical value or a sparse row.`,
    "Convert it first.",
  );
}

function textColumn(name: string, cells: ArrayLike<unknown>): FactorColumn {
  const builder = new FactorBuilder();
  const codes = new Int32Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    codes[row] =
      typeof cell === "string" ? builder.code(cell) : isAbsent(cell) ? -1 : builder.code(textOf(cell, name, row));
  }
  return builder.finish(codes);
}

/** Always a copy, so that a model does not change when its caller reuses an array. */
function toColumn(name: string, cells: ArrayLike<unknown>): Column {
  if (typeof cells[0] === "string") return textColumn(name, cells);
  const values = new Float64Array(cells.length);
  let logical = 0;
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (typeof cell === "number") values[row] = cell;
    else if (typeof cell === "boolean") [values[row], logical] = [Number(cell), logical + 1];
    else if (typeof cell === "bigint" && Number.isSafeInteger(Number(cell))) values[row] = Number(cell);
    else if (isAbsent(cell)) values[row] = Number.NaN;
    else return textColumn(name, cells);
  }
  return {
    kind: logical > 0 && values.filter(Number.isNaN).length + logical === cells.length ? "logical" : "numeric",
    values,
  };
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
    const column = textColumn(name, cells);
    const order = categories.map((category) => textOf(category, name, 0));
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

export function toTable(data: Data): Table {
  if (typeof data !== "object" || data === null)
    throw new GlmmError("invalid-data", "The data is not a table.", SHAPES);
  const table = unchecked(data);
  return new Table(table.names, table.rowCount, (name) => checkText(table, name), table);
}
