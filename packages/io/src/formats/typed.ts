import { type Column, FactorBuilder, type FactorColumn, type Table, type Warning } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { CellRules } from "../cells.js";
import { tableOf } from "../layout.js";
import type { ReadOptions } from "../options.js";

function spell({ kind, values }: Exclude<Column, FactorColumn>): FactorColumn {
  const builder = new FactorBuilder();
  const label = (value: number): string => (kind === "logical" ? (value ? "TRUE" : "FALSE") : String(value));
  return builder.finish(Int32Array.from(values, (value) => (Number.isNaN(value) ? -1 : builder.code(label(value)))));
}

/** A table whose cells already have types. With `parsesText`, text that spells numbers is read as it is in CSV. */
export function typedTable(data: Data, options: ReadOptions, parsesText = false, warnings: Warning[] = []): Table {
  const table = toTable(data);
  const rules = new CellRules(options, ".");
  const columnAt = (position: number): Column => {
    const name = table.names[position];
    const column = table.column(name);
    const text = column.kind === "factor" ? column : column.kind === "numeric" ? column.labels : undefined;
    if (text) return parsesText ? rules.interpret(name, text) : rules.tidy(name, text);
    if (column.kind === "factor") return column;
    if (rules.isText(name)) return rules.tidy(name, spell(column));
    if (rules.missingNumbers.length === 0) return column;
    return {
      ...column,
      values: column.values.map((value) => (rules.missingNumbers.includes(value) ? Number.NaN : value)),
    };
  };
  return tableOf(table, table.rowCount, columnAt, { warnings });
}
