// Files whose cells already have types.
import { type Column, FactorBuilder, type FactorColumn, type Table } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { CellRules } from "../cells.js";
import { tableOf } from "../layout.js";
import type { Reading } from "../reading.js";
import { partialLabels } from "./labelled.js";

function spell({ kind, values }: Exclude<Column, FactorColumn>): FactorColumn {
  const builder = new FactorBuilder();
  const label = (value: number): string => (kind === "logical" ? (value ? "TRUE" : "FALSE") : String(value));
  return builder.finish(Int32Array.from(values, (value) => (Number.isNaN(value) ? -1 : builder.code(label(value)))));
}

/** The column under the options `missing` and `text`. With `parsesText`, text is read as it is in CSV. */
function withOptions(name: string, column: Column, rules: CellRules, parsesText: boolean): Column {
  if (column.kind === "factor") return parsesText ? rules.interpret(name, column) : rules.tidy(name, column);
  const labels = column.kind === "numeric" ? column.labels : undefined;
  if (labels && (!labels.numbers || rules.isText(name))) return withOptions(name, labels, rules, parsesText);
  if (rules.isText(name)) return rules.tidy(name, spell(column));
  if (labels) {
    const kept = rules.tidy(name, labels);
    return { kind: "numeric", labels: kept, values: column.values.map((x, i) => (kept.codes[i] < 0 ? Number.NaN : x)) };
  }
  if (rules.missingNumbers.length === 0) return column;
  return {
    ...column,
    values: column.values.map((value) => (rules.missingNumbers.includes(value) ? Number.NaN : value)),
  };
}

/** `columnAt` is called only for the columns that are used. */
export function tableOfColumns(
  names: readonly string[],
  rowCount: number,
  columnAt: (position: number) => Column,
  { options, warnings }: Reading,
  parsesText = false,
): Table {
  // A file with types has its own mark for a missing value, so the text NA may well be Namibia.
  const rules = new CellRules(options, ".", parsesText ? undefined : [""]);
  return tableOf({ names }, rowCount, (j) => withOptions(names[j], columnAt(j), rules, parsesText), { warnings });
}

/** For the files of statistics packages, whose columns are all at hand. */
export function labelledTable(
  names: readonly string[],
  rowCount: number,
  columns: readonly Column[],
  reading: Reading,
): Table {
  reading.warnings.push(...partialLabels(names, columns));
  return tableOfColumns(names, rowCount, (j) => columns[j], reading);
}

export function typedTable(data: Data, reading: Reading, parsesText = false): Table {
  const table = toTable(data);
  return tableOfColumns(table.names, table.rowCount, (j) => table.column(table.names[j]), reading, parsesText);
}
