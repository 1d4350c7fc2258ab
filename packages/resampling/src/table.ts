// Tables as plain data that can be copied to a worker.
import { type Column, type FactorColumn, type NumericColumn, type OptionTable, Table, take } from "@glmm-select/core";
import { parseFormula } from "@glmm-select/formula";
import { SELECT_OPTION_TABLE } from "@glmm-select/selection";
import { type Attempt, attempt, errorOf } from "./failure.js";
import { BOOTSTRAP_OPTIONS } from "./options.js";

/** A column's faults stay with it, and are raised only if a formula reads it. */
export type PackedColumn = Attempt<
  Exclude<Column, { kind: "numeric" }> | (Omit<NumericColumn, "values"> & { readonly numbers: Attempt<Float64Array> })
>;

export interface PackedTable {
  readonly names: readonly string[];
  readonly rowCount: number;
  /** Only those that the job may read. */
  readonly columns: ReadonlyMap<string, PackedColumn>;
}

export function packColumn(table: Table, name: string): PackedColumn {
  return attempt(() => {
    const column = table.column(name);
    return column.kind === "numeric"
      ? { kind: "numeric", numbers: attempt(() => column.values), labels: column.labels, decimals: column.decimals }
      : column;
  });
}

function unwrap<T>(own: Attempt<T>): T {
  if (own.error) throw errorOf(own.error);
  return own.value;
}

/** With `rows`, only those. */
export function unpackTable({ names, rowCount, columns }: PackedTable, rows?: Int32Array): Table {
  const numbers = (values: Float64Array): Float64Array => (rows ? take(values, rows) : values);
  const text = (factor: FactorColumn): FactorColumn =>
    rows ? { ...factor, codes: rows.map((row) => factor.codes[row]) } : factor;
  return new Table(names, rows?.length ?? rowCount, (name) => {
    const column = unwrap(columns.get(name) as PackedColumn);
    if (column.kind === "factor") return text(column);
    if (column.kind === "logical") return { ...column, values: numbers(column.values) };
    const { decimals } = column;
    const values = column.numbers.value && numbers(column.numbers.value);
    return {
      kind: "numeric",
      ...(column.labels && { labels: text(column.labels) }),
      ...(decimals && { decimals: rows ? Uint8Array.from(rows, (row) => decimals[row]) : decimals }),
      get values() {
        return values ?? unwrap(column.numbers);
      },
    };
  });
}

/** Names that a formula may use without a column: constants, and the contrasts of C(). */
const NOT_COLUMNS = /^(?:pi|Inf|T|F|sum|poly|helmert|treatment|SAS|sdif|contr\.\w+)$/;
const OPTIONS: OptionTable = { ...SELECT_OPTION_TABLE, ...BOOTSTRAP_OPTIONS };

/**
 * The columns that a formula and its options name, and whether "." stands for more. Any option of free text is taken
 * for a column's name or a piece of formula, so that a new option needs no mention here.
 */
export function mentions(formula: string, options: object, table: Table): { names: Set<string>; hasDot: boolean } {
  const found = { names: new Set<string>(), hasDot: false };
  const visit = (node: unknown, isWanted: (name: string) => boolean): void => {
    if (typeof node !== "object" || node === null) return;
    const { kind, name } = node as { kind?: string; name?: string };
    if (kind === "dot") found.hasDot = true;
    if (kind === "name" && name !== undefined && (table.has(name) || isWanted(name))) found.names.add(name);
    for (const part of Object.values(node)) visit(part, isWanted);
  };
  visit(parseFormula(formula), (name) => !NOT_COLUMNS.test(name));
  for (const [option, text] of Object.entries(options)) {
    const flag = OPTIONS[option]?.flag;
    if (typeof text !== "string" || !flag || flag.choices) continue;
    if (flag.value === "column") found.names.add(text);
    // As the argument of a call, a condition with a bar is not taken for a random term. The fit refuses what is wrong.
    else visit(attempt(() => parseFormula(text.includes("~") ? text : `~ I(${text})`)).value, () => false);
  }
  return found;
}

/** The columns that `formula` and `options` can reach. */
export function packTable(table: Table, formula: string, options: object): PackedTable {
  const { names, hasDot } = mentions(formula, options, table);
  const used = table.names.filter((name) => hasDot || names.has(name));
  return {
    names: table.names,
    rowCount: table.rowCount,
    columns: new Map(used.map((name) => [name, packColumn(table, name)])),
  };
}
