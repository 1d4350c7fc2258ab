import { GlmmError, type Warning } from "./errors.js";
import { copyNumbers } from "./extent.js";
import { byCodePoint, suggestName } from "./names.js";

/** Numbers, with NaN for missing. */
export interface NumericColumn {
  readonly kind: "numeric";
  /** Reading it throws where some cell of `labels` is no number, so that such a column serves only as a factor. */
  readonly values: Float64Array;
  /** The cells as they were written, where the numbers would not tell them apart. */
  readonly labels?: FactorColumn;
  /** For a cell that was written with a final zero, as 1.10 is, the digits after its point. 0 for the others. */
  readonly decimals?: Uint8Array;
}

/** 0 for false, 1 for true and NaN for missing. */
export interface LogicalColumn {
  readonly kind: "logical";
  readonly values: Float64Array;
}

/** Text, as positions in `levels`, with -1 for missing. */
export interface FactorColumn {
  readonly kind: "factor";
  readonly codes: Int32Array;
  readonly levels: readonly string[];
  /** The number that each level stands for in arithmetic: 7 for "007", or the code behind a value label. */
  readonly numbers?: readonly number[];
  /** The source says that these are categories, however much they look like numbers. */
  readonly isDeclared?: boolean;
  /** Why a reader could not take text that looks like numbers as numbers. */
  readonly unreadable?: { readonly cause: string; readonly hint: string };
}

/** What a reader knows of the file behind a table. */
export interface TableSource {
  /** Its guesses, and what it left out. */
  readonly warnings?: readonly Warning[];
  /** The line of the file, from 1, on which a row starts. */
  readonly lineOf?: (row: number) => number;
}

/** One column of a `Table`. Its `kind` tells the three types apart. */
export type Column = NumericColumn | LogicalColumn | FactorColumn;

/** One row of a table, by column. Null is missing. */
export type Row = Record<string, number | string | boolean | null>;

/** Null, undefined and NaN are missing. */
export type PlainCell = number | bigint | string | boolean | Date | null | undefined;

/** Whether a number tells each level from the others. */
function hasOwnNumbers({ numbers }: FactorColumn): boolean {
  return numbers !== undefined && new Set(numbers).size === numbers.length;
}

/** Numbers come out as they were written wherever two labels would otherwise become one number. */
function cellsOf(column: Column): (row: number) => Row[string] {
  if (column.kind === "factor") return (row) => column.levels[column.codes[row]] ?? null;
  if (column.kind === "numeric" && column.labels && !hasOwnNumbers(column.labels)) return cellsOf(column.labels);
  const { values } = column;
  const decimals = column.kind === "numeric" && hasTwinNumbers(column) ? column.decimals : undefined;
  return (row) => {
    if (Number.isNaN(values[row])) return null;
    if (decimals) return spellNumber(values[row], decimals[row]);
    return column.kind === "logical" ? values[row] === 1 : values[row];
  };
}

/** Dates count days. @internal */
export const MILLISECONDS_A_DAY = 86_400_000;

/** @internal A number as it was written, given its entry in `decimals`. */
export function spellNumber(value: number, decimals: number): string {
  return decimals ? value.toFixed(decimals) : String(value);
}

/** @internal Whether some number is written in two ways, as 1.1 and 1.10. */
export function hasTwinNumbers({ values, decimals }: NumericColumn): boolean {
  const first = new Map<number, number>();
  const isTwin = (digits: number, row: number): boolean => {
    if (!first.has(values[row])) first.set(values[row], digits);
    return first.get(values[row]) !== digits && !Number.isNaN(values[row]);
  };
  return decimals?.some(isTwin) ?? false;
}

/** Typed columns of one length. Nothing writes to a table's arrays. */
export class Table implements Iterable<Row> {
  /** The columns' names, in order. */
  readonly names: readonly string[];
  /** Counts every row, also those with missing cells. */
  readonly rowCount: number;
  /** What the file's reader guessed or left out. */
  readonly warnings: readonly Warning[];
  /** For a row counted from 0, the line of the file on which it starts, from 1. Absent where that is unknown. */
  readonly lineOf: TableSource["lineOf"];
  readonly #load: (name: string) => Column;
  readonly #columns: Map<string, Column | undefined>;

  /** `load` is called at most once for each name, so a column that no formula uses is never read or checked. */
  constructor(names: readonly string[], rowCount: number, load: (name: string) => Column, source: TableSource = {}) {
    this.warnings = source.warnings ?? [];
    this.lineOf = source.lineOf;
    this.names = names;
    this.rowCount = rowCount;
    this.#load = load;
    this.#columns = new Map(names.map((name) => [name, undefined]));
  }

  /** Whether there is a column of this name. Case matters. */
  has(name: string): boolean {
    return this.#columns.has(name);
  }

  /** A column's typed values. An unknown name is the error "unknown-column". */
  column(name: string): Column {
    if (!this.has(name)) {
      throw new GlmmError("unknown-column", `The data has no column "${name}".`, suggestName(name, this.names));
    }
    const column = this.#columns.get(name) ?? this.#load(name);
    this.#columns.set(name, column);
    return column;
  }

  /** Each row as a new object. */
  *[Symbol.iterator](): Iterator<Row> {
    const columns = this.names.map((name) => cellsOf(this.column(name)));
    for (let row = 0; row < this.rowCount; row++) {
      yield Object.fromEntries(this.names.map((name, j) => [name, columns[j](row)]));
    }
  }

  /** A table with this column added or replaced, from one cell for each row or from a function of the row. */
  withColumn(name: string, cells: ArrayLike<PlainCell> | ((row: Row, index: number) => PlainCell)): Table {
    const given = typeof cells === "function" ? Array.from(this, cells) : cells;
    if (typeof name !== "string" || typeof given !== "object" || given?.length !== this.rowCount) {
      const hint = `Give a name, and ${this.rowCount} values or a function of the row.`;
      throw new GlmmError("invalid-data", `The new column "${name}" does not match the table's rows.`, hint);
    }
    const added = columnOfCells(name, given);
    const names = this.has(name) ? this.names : [...this.names, name];
    return new Table(names, this.rowCount, (wanted) => (wanted === name ? added : this.column(wanted)), this);
  }
}

/** The left side of a formula, on the rows in use. */
export interface Response {
  /** As the formula writes it, such as "log(y)". */
  readonly name: string;
  /** Numbers, or for a text or logical response the positions in `levels`. */
  readonly values: Float64Array;
  /** The labels of a text or logical response, and null for numbers. */
  readonly levels: readonly string[] | null;
  /** Every column of a `cbind(...)` response, the first being `values`. */
  readonly columns: readonly Float64Array[] | null;
  /** The position in the input of each row, for messages. */
  readonly rows: Int32Array;
}

/** Collects text into a factor whose levels end up in code-point order. @internal */
export class FactorBuilder {
  readonly #positions = new Map<string, number>();
  #lastText: string | undefined;
  #lastCode = -1;

  /** A provisional code for `text`; `finish` puts the codes in order. */
  code(text: string): number {
    // Grouped data repeats a label in runs, and a comparison is cheaper than a lookup.
    if (text === this.#lastText) return this.#lastCode;
    let code = this.#positions.get(text);
    if (code === undefined) {
      code = this.#positions.size;
      this.#positions.set(text, code);
    }
    this.#lastText = text;
    this.#lastCode = code;
    return code;
  }

  /** Rewrites `codes` in place. */
  finish(codes: Int32Array): FactorColumn {
    const levels = [...this.#positions.keys()].sort(byCodePoint);
    const final = new Int32Array(levels.length);
    levels.forEach((level, position) => {
      final[this.#positions.get(level) ?? 0] = position;
    });
    for (let i = 0; i < codes.length; i++) if (codes[i] >= 0) codes[i] = final[codes[i]];
    return { kind: "factor", codes, levels };
  }
}

/** The text of a cell that is an object, or null if it has none. */
type ObjectText = (cell: object) => string | null;

function isAbsent(cell: unknown): boolean {
  return cell === null || cell === undefined || Number.isNaN(cell);
}

/** @internal */
export function labelOfCell(cell: unknown, name: string, row: number, objectText?: ObjectText): string {
  if (typeof cell === "string") return cell;
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  if (typeof cell === "number" || typeof cell === "bigint") return String(cell);
  if (cell instanceof Date && !Number.isNaN(cell.getTime())) return cell.toISOString().replace("T00:00:00.000Z", "");
  const text = typeof cell === "object" && cell !== null ? objectText?.(cell) : null;
  if (typeof text === "string") return text;
  throw new GlmmError(
    "invalid-data",
    `Row ${row + 1} of column "${name}" is not a number, text, a logical value or a sparse row.`,
    "Convert it first.",
  );
}

/** @internal */
export function factorOfCells(name: string, cells: ArrayLike<unknown>, objectText?: ObjectText): FactorColumn {
  const builder = new FactorBuilder();
  const codes = new Int32Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (typeof cell === "string") codes[row] = builder.code(cell);
    else codes[row] = isAbsent(cell) ? -1 : builder.code(labelOfCell(cell, name, row, objectText));
  }
  return builder.finish(codes);
}

/** @internal Always a copy, so that a model does not change when its caller reuses an array. */
export function columnOfCells(name: string, cells: ArrayLike<unknown>, objectText?: ObjectText): Column {
  if (cells instanceof Float64Array) return { kind: "numeric", values: cells.slice() };
  if (typeof cells[0] === "string") return factorOfCells(name, cells, objectText);
  const values = new Float64Array(cells.length);
  let logical = 0;
  for (let row = copyNumbers(values, cells); row < cells.length; row++) {
    const cell = cells[row];
    if (typeof cell === "number") values[row] = cell;
    else if (typeof cell === "boolean") [values[row], logical] = [Number(cell), logical + 1];
    else if (typeof cell === "bigint" && Number.isSafeInteger(Number(cell))) values[row] = Number(cell);
    else if (isAbsent(cell)) values[row] = Number.NaN;
    else return factorOfCells(name, cells, objectText);
  }
  return {
    kind: logical > 0 && values.filter(Number.isNaN).length + logical === cells.length ? "logical" : "numeric",
    values,
  };
}
