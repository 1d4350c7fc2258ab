// Tables as plain data that can be copied to a worker.
import { type Column, type FactorColumn, type NumericColumn, Table, take } from "@glmm-select/core";
import { type Attempt, attempt, errorOf } from "./failure.js";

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
