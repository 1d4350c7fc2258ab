import { GlmmError, type Warning } from "./errors.js";
import { byCodePoint, suggestName } from "./names.js";

/** Numbers, with NaN for missing. */
export interface NumericColumn {
  readonly kind: "numeric";
  /** Reading it throws where some cell of `labels` is no number, so that such a column serves only as a factor. */
  readonly values: Float64Array;
  /** The cells as they were written, where the numbers would not tell them apart. */
  readonly labels?: FactorColumn;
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

export type Column = NumericColumn | LogicalColumn | FactorColumn;

/** Typed columns of one length. Nothing writes to a table's arrays. */
export class Table {
  readonly names: readonly string[];
  readonly rowCount: number;
  readonly warnings: readonly Warning[];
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

  has(name: string): boolean {
    return this.#columns.has(name);
  }

  column(name: string): Column {
    if (!this.has(name)) {
      throw new GlmmError("unknown-column", `The data has no column "${name}".`, suggestName(name, this.names));
    }
    const column = this.#columns.get(name) ?? this.#load(name);
    this.#columns.set(name, column);
    return column;
  }
}

/** The left side of a formula, on the rows in use. */
export interface Response {
  readonly name: string;
  /** Numbers, or for a text or logical response the positions in `levels`. */
  readonly values: Float64Array;
  readonly levels: readonly string[] | null;
  /** Every column of a `cbind(...)` response, the first being `values`. */
  readonly columns: readonly Float64Array[] | null;
  /** The position in the input of each row, for messages. */
  readonly rows: Int32Array;
}

/** Collects text into a factor whose levels end up in code-point order. */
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
