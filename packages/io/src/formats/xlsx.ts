import {
  type Column,
  FactorBuilder,
  GlmmError,
  listNames,
  suggestName,
  type Table,
  type Warning,
  warning,
} from "@glmm-select/core";
import readWorkbook, { type Sheet } from "read-excel-file/node";
import { CellRules } from "../cells.js";
import { findHeader, refuseTotals, tableOf } from "../layout.js";
import { markInUse } from "../numbers.js";
import type { ReadOptions } from "../options.js";

const SAMPLE_ROWS = 200;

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
function spell(cell: unknown, mark = "."): string {
  if (cell instanceof Date) return cell.toISOString().replace("T00:00:00.000Z", "");
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  return typeof cell === "number" ? String(cell).replace(".", mark) : String(cell ?? "");
}

export async function readXlsx(bytes: Buffer, options: ReadOptions): Promise<Table> {
  const warnings: Warning[] = [];
  const { data } = chooseSheet(await readWorkbook(bytes), options.sheet, warnings);
  const rows = data.map((cells, k) => ({ line: k + 1, cells })).slice(options.skip);
  const sample = rows
    .slice(0, SAMPLE_ROWS)
    .map(({ line, cells }) => ({ line, cells: cells.map((cell) => spell(cell)) }));
  const header = findHeader(sample, options, warnings);
  const body = rows
    .filter(({ line, cells }) => line > header.line && cells.some((cell) => cell !== null))
    .slice(0, options.rows);
  // Only numbers that were typed as text have a decimal mark to find.
  const texts = body.slice(0, SAMPLE_ROWS).flatMap(({ cells }) => cells.filter((cell) => typeof cell === "string"));
  const shown = options.decimal ?? markInUse(texts);
  const columns = header.names.map((_, j) => {
    const hasFractions = body.some(({ cells }) => typeof cells[j] === "number" && !Number.isInteger(cells[j]));
    const mark = shown ?? (hasFractions ? "." : undefined);
    const builder = new FactorBuilder();
    const raw = builder.finish(Int32Array.from(body, ({ cells }) => builder.code(spell(cells[j], mark))));
    return { raw, rules: new CellRules(options, mark) };
  });
  const lineOf = (row: number): number => body[row].line;
  if (options.rows === undefined)
    refuseTotals(
      columns.map(({ raw }) => raw),
      body.length,
      lineOf,
    );
  const columnAt = (j: number): Column => columns[j].rules.interpret(header.names[j], columns[j].raw);
  return tableOf(header, body.length, columnAt, { warnings, lineOf });
}
