// Tables as plain data that can be copied to a worker.
import { type Column, type FactorColumn, Table, take } from "@glmm-select/core";
import { parseFormula } from "@glmm-select/formula";
import { type Attempt, attempt, errorOf } from "./failure.js";

/** A column's faults stay with it, and are raised only if a formula reads it. */
export type PackedColumn = Attempt<
  | Exclude<Column, { kind: "numeric" }>
  | { readonly kind: "numeric"; readonly numbers: Attempt<Float64Array>; readonly labels?: FactorColumn }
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
      ? { kind: "numeric", numbers: attempt(() => column.values), labels: column.labels }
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
    const values = column.numbers.value && numbers(column.numbers.value);
    return {
      kind: "numeric",
      ...(column.labels && { labels: text(column.labels) }),
      get values() {
        return values ?? unwrap(column.numbers);
      },
    };
  });
}

const COLUMN_OPTIONS = ["weights", "frequencies", "residualVariance", "strata", "cluster"];

/** The names in a formula and its options, and whether "." stands for more. */
export function mentions(formula: string, options: object): { names: Set<string>; hasDot: boolean } {
  const given: Record<string, unknown> = { ...options };
  const found = {
    names: new Set(COLUMN_OPTIONS.map((option) => given[option]).filter((name) => typeof name === "string")),
    hasDot: false,
  };
  const visit = (node: unknown): void => {
    if (typeof node !== "object" || node === null) return;
    if ("kind" in node && node.kind === "dot") found.hasDot = true;
    if ("kind" in node && node.kind === "name" && "name" in node) found.names.add(String(node.name));
    Object.values(node).forEach(visit);
  };
  visit(parseFormula(formula));
  const { zeroFormula } = given;
  if (typeof zeroFormula === "string")
    visit(parseFormula(zeroFormula.includes("~") ? zeroFormula : `~ ${zeroFormula}`));
  return found;
}

/** The columns that `formula` and `options` can reach. */
export function packTable(table: Table, formula: string, options: object): PackedTable {
  const { names, hasDot } = mentions(formula, options);
  const used = table.names.filter((name) => hasDot || names.has(name));
  return {
    names: table.names,
    rowCount: table.rowCount,
    columns: new Map(used.map((name) => [name, packColumn(table, name)])),
  };
}
