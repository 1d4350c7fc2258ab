// Excel's .xlsx, .xlsb and .xls, and OpenDocument's .ods.

import { type CellObject, read, SSF, type WorkBook } from "@e965/xlsx";
import { type Column, FactorBuilder, indices, MILLISECONDS_A_DAY, type Table } from "@glmm-select/core";
import { damaged, unreadable } from "../bytes.js";
import { CellRules, percentages } from "../cells.js";
import { findHeader, isRepeatedHeader, repeatedHeaders, tableOf } from "../layout.js";
import { refuseOverLimit } from "../limits.js";
import { markInUse } from "../numbers.js";
import { choosePart, type Reading } from "../reading.js";
import { isNote, refuseSummaries, skippedNotes } from "../summaries.js";
import { spellMoment } from "./labelled.js";

const SAMPLE_ROWS = 200;

/** Dates and times are text already. */
type Cell = string | number | boolean | undefined;

function parse(bytes: Uint8Array): WorkBook {
  try {
    return read(bytes, {
      type: "array",
      dense: true,
      cellNF: true,
      cellText: false,
      cellHTML: false,
      cellFormula: false,
    });
  } catch (error) {
    const { message = "" } = Object(error) as Partial<Error>;
    if (/password|encrypt/i.test(message)) throw unreadable("The workbook has a password.", "Save it without one.");
    throw damaged("workbook", `is cut short, damaged or no spreadsheet (${message.slice(0, 100)})`);
  }
}

/** A date counts days, with the time as its fraction. A time alone, or a duration, is written as 11:30:00. */
function spellSerial(days: number, format: string, is1904: boolean): string {
  const milliseconds = Math.round(days * MILLISECONDS_A_DAY);
  // Under a clock's format, a day early in 1900 is a duration that has passed 24 hours.
  const isDuration = /\[[hms]+\]/i.test(format) || (days < 366 && /^[hms:.0\\"]*:[hms:.0\\"]*$/i.test(format));
  if (days >= 0 && (days < 1 || isDuration)) {
    const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, "0");
    return hours + new Date(milliseconds % 3_600_000).toISOString().slice(13, 23).replace(".000", "");
  }
  // Excel counts a 29 February 1900 that never was.
  const origin = is1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, days < 60 ? 31 : 30);
  return spellMoment(origin + milliseconds) ?? "";
}

function cellOf(cell: CellObject | undefined, is1904: boolean, isDate: (format: string) => boolean): Cell {
  if (!cell || cell.t === "e" || cell.t === "z" || cell.v === "") return undefined;
  const { v: value, z: format } = cell;
  if (value instanceof Date) return spellMoment(value.getTime()) ?? undefined;
  if (typeof value !== "number" || typeof format !== "string") return value;
  // A format such as 000 makes a number a label.
  if (/^00+$/.test(format) && Number.isInteger(value) && value >= 0) return String(value).padStart(format.length, "0");
  return isDate(format) ? spellSerial(value, format, is1904) : value;
}

/** A cell that is merged down a column fills all its rows, as it appears to. */
function rowsOf(book: WorkBook, name: string): Cell[][] {
  const sheet = book.Sheets[name];
  const is1904 = book.Workbook?.WBProps?.date1904 === true;
  const dateFormats = new Map<string, boolean>();
  const isDate = (format: string): boolean => {
    if (!dateFormats.has(format)) dateFormats.set(format, SSF.is_date(format));
    return dateFormats.get(format) === true;
  };
  const stored: readonly (readonly CellObject[] | undefined)[] = sheet?.["!data"] ?? [];
  const width = stored.reduce((most, row) => Math.max(most, row?.length ?? 0), 0);
  refuseOverLimit("cells", width * stored.reduce((count) => count + 1, 0), `The number of cells in "${name}"`);
  const rows = Array.from(stored, (row = []) => Array.from(row, (cell) => cellOf(cell, is1904, isDate)));
  for (const { s: first, e: last } of sheet?.["!merges"] ?? []) {
    const value = rows[first.r]?.[first.c];
    if (first.c !== last.c || value === undefined) continue;
    for (let row = first.r + 1; row <= Math.min(last.r, rows.length - 1); row++) rows[row][first.c] = value;
  }
  return rows;
}

const filled = (cells: readonly Cell[]): Cell[] => cells.filter((cell) => cell !== undefined);

/** The first sheet that shows a table, unless the options name one. */
function chooseRows(book: WorkBook, reading: Reading): Cell[][] {
  const sheets = book.SheetNames.map((name, k) => ({ name, isHidden: Boolean(book.Workbook?.Sheets?.[k]?.Hidden) }));
  if (sheets.length === 0) throw damaged("workbook", "has no sheets");
  const holdsTable = ({ name }: { name: string }): boolean => {
    const { "!type": type, "!data": rows = [] } = book.Sheets[name] ?? {};
    const isWide = (row: readonly CellObject[]): boolean => row.filter((cell) => cell?.v !== undefined).length > 1;
    return type !== "chart" && rows.slice(0, 10 * SAMPLE_ROWS).filter(isWide).length > 1;
  };
  const tables = sheets.filter(holdsTable);
  const visible = tables.filter(({ isHidden }) => !isHidden);
  return rowsOf(book, choosePart("sheet", sheets, visible.length > 0 ? visible : tables, reading).name);
}

/** As a CSV export with that decimal mark would write it. */
function spell(cell: Cell, mark = "."): string {
  if (typeof cell === "boolean") return cell ? "TRUE" : "FALSE";
  return typeof cell === "number" ? String(cell).replace(".", mark) : (cell ?? "");
}

export function readWorkbook(bytes: Uint8Array, reading: Reading): Table {
  const { options, warnings } = reading;
  const rows = chooseRows(parse(bytes), reading)
    .map((cells, k) => ({ line: k + 1, cells }))
    .slice(options.skip);
  const top = rows.slice(0, SAMPLE_ROWS);
  const width = rows.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const spellRow = (cells: readonly Cell[]): string[] => indices(width).map((j) => spell(cells[j]));
  const header = findHeader(
    top.map(({ line, cells }) => ({ line, cells: spellRow(cells) })),
    options,
    warnings,
  );
  const below = rows.filter(({ line, cells }) => line > header.lastLine && filled(cells).length > 0);
  const named = header.leastCells - 1;
  const repeats = new Set(
    below.filter(({ cells }) => cells[named] === header.names[named] && isRepeatedHeader(spellRow(cells), header)),
  );
  if (repeats.size > 0) warnings.push(repeatedHeaders([...repeats].map(({ line }) => line)));
  const body = below.filter((row) => !repeats.has(row)).slice(0, options.rows);

  const isLoneNote = ({ line, cells }: (typeof body)[number], k: number): boolean => {
    const [text, second] = filled(cells);
    const isSetApart = k > 0 && body[k - 1].line < line - 1;
    return header.leastCells > 1 && typeof text === "string" && second === undefined && isNote(text, isSetApart);
  };
  const end = options.rows === undefined ? body.findLastIndex((row, k) => !isLoneNote(row, k)) + 1 : body.length;
  if (end < body.length) warnings.push(skippedNotes(body.splice(end)[0].line));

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
  const interpreted = columns.map(({ raw, rules }, j): Column => rules.interpret(header.names[j], raw));
  const raw = columns.map((column) => column.raw);
  if (options.rows === undefined) refuseSummaries(interpreted, body.length, lineOf);
  warnings.push(...percentages(header.names, raw, options));
  return tableOf(header, body.length, (j) => interpreted[j], { warnings, lineOf });
}
