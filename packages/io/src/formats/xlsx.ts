import {
  FactorBuilder,
  GlmmError,
  indices,
  listNames,
  suggestName,
  type Table,
  type Warning,
  warning,
} from "@glmm-select/core";
import readWorkbook, { type Sheet } from "read-excel-file/node";
import { CellRules } from "../cells.js";
import { findHeader, refuseTotals, tableOf } from "../layout.js";
import type { ReadOptions } from "../options.js";

function chooseSheet(sheets: readonly Sheet[], wanted: ReadOptions["sheet"], warnings: Warning[]): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  if (wanted !== undefined) {
    const found = sheets.find(({ sheet }) => sheet === wanted) ?? sheets[Number(wanted) - 1];
    if (found) return found;
    throw new GlmmError("invalid-option", `The workbook has no sheet "${wanted}".`, suggestName(String(wanted), names));
  }
  const tables = sheets.filter(
    ({ data }) => data.filter((row) => row.filter((cell) => cell !== null).length > 1).length > 1,
  );
  if (tables.length > 1) {
    const others = listNames(tables.slice(1).map(({ sheet }) => sheet));
    warnings.push(
      warning("several-sheets", `Read the sheet "${tables[0].sheet}", and not ${others}. --sheet sets this.`),
    );
  }
  return tables[0] ?? sheets[0];
}

/** As a CSV export with that decimal mark would write it. */
function spell(cell: unknown, mark: string): string {
  if (cell instanceof Date) return cell.toISOString().replace("T00:00:00.000Z", "");
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  return typeof cell === "number" ? String(cell).replace(".", mark) : String(cell ?? "");
}

export async function readXlsx(bytes: Buffer, options: ReadOptions): Promise<Table> {
  const warnings: Warning[] = [];
  const { data } = chooseSheet(await readWorkbook(bytes), options.sheet, warnings);
  const mark = options.decimal ?? ".";
  const rows = data.map((row, k) => ({ line: k + 1, cells: row.map((cell) => spell(cell, mark)) })).slice(options.skip);
  const header = findHeader(rows.slice(0, 200), options, warnings);
  const body = rows.filter(({ line, cells }) => line > header.line && cells.some(Boolean)).slice(0, options.rows);
  const raw = indices(header.names.length).map((j) => {
    const builder = new FactorBuilder();
    return builder.finish(Int32Array.from(body, ({ cells }) => builder.code(cells[j] ?? "")));
  });
  const lineOf = (row: number): number => body[row].line;
  if (options.rows === undefined) refuseTotals(raw, body.length, lineOf);
  const rules = new CellRules(options, mark);
  return tableOf(header, body.length, (j) => rules.interpret(header.names[j], raw[j]), { warnings, lineOf });
}
