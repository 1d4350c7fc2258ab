// Where the table lies among the rows of a sheet or a text file, and which of its columns count.
import { type Column, GlmmError, indices, Table, type Warning, warning } from "@glmm-select/core";
import { unreadable } from "./bytes.js";
import { isUsuallyMissing, tidyText } from "./cells.js";
import { isNumber } from "./numbers.js";
import type { ReadOptions } from "./options.js";

export interface SampleRow {
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Header {
  readonly line: number;
  /** The last line of any rows of units or questions below it. */
  readonly lastLine: number;
  /** Empty for a column that has none. */
  readonly names: readonly string[];
  /** A row with fewer cells lacks a named column. */
  readonly leastCells: number;
  /** The header was one cell short, which is how R writes row names. */
  readonly isShifted?: boolean;
}

const MOST_TITLE_ROWS = 50;
/** What pandas and readr call a column of row labels that had no name. */
const PLACEHOLDER = /^(?:Unnamed: \d+|__index_level_0__|\.\.\.1)$/;
/** The row that Qualtrics writes below its names and its questions. */
const IMPORT_ID = /^\{"ImportId":/;
const UNIT = /^[([].*[)\]]$/;
const MOST_EXTRA_HEADERS = 3;

const isFilled = (cell: string | undefined): cell is string => cell !== undefined && cell.trim() !== "";
const filledCount = ({ cells }: SampleRow): number => cells.filter(isFilled).length;
const median = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

/** Distinct cells that could name a column: not numbers, missing values or units in brackets. */
function nameCount({ cells }: SampleRow): number {
  const names = cells.map(tidyText).filter((cell) => !isUsuallyMissing(cell) && !isNumber(cell) && !/^[([]/.test(cell));
  return new Set(names).size;
}

/** Of the well-filled rows above the first row of numbers, the one with the most names. */
function likeliestHeader(sample: readonly SampleRow[], rows: readonly SampleRow[]): SampleRow {
  const lower = rows.slice(rows.length >> 1);
  const numberCount = ({ cells }: SampleRow): number => cells.filter((cell) => isNumber(cell.trim())).length;
  const [width, numbers] = [median(lower.map(filledCount)), median(lower.map(numberCount))];
  // The corner above row labels is empty.
  const isWide = (row: SampleRow): boolean =>
    filledCount(row) + Number(!isFilled(row.cells[0]) || row.cells[0] === row.cells[1]) > width / 2;
  const top = rows.slice(0, MOST_TITLE_ROWS).filter((row) => isWide(row) && !/^#\s/.test(row.cells[0]));
  const firstData = top.findIndex((row) => numberCount(row) >= numbers && filledCount(row) >= width);
  const isSetApart = (a: SampleRow, b: SampleRow): boolean =>
    sample.some((row) => row.line > a.line && row.line < b.line && filledCount(row) === 0);
  return top
    .slice(1, Math.max(1, firstData))
    .filter((row) => numberCount(row) === 0)
    .reduce(
      (best, row) => (nameCount(row) + Number(isSetApart(best, row)) > nameCount(best) ? row : best),
      top[0] ?? rows[0],
    );
}

/** How many of the rows below the header describe the columns: units or questions, where all later rows hold numbers. */
function extraHeaders(below: readonly SampleRow[]): number {
  const marked = below
    .slice(0, MOST_EXTRA_HEADERS)
    .findIndex(({ cells }) => cells.some((cell) => IMPORT_ID.test(cell)));
  if (marked >= 0) return marked + 1;
  const isValue = (cell = ""): boolean => isNumber(cell.trim());
  const isEmpty = (cell = ""): boolean => isUsuallyMissing(cell.trim());
  const count = below.findIndex(({ cells }) => cells.some(isValue));
  if (count < 1 || count > MOST_EXTRA_HEADERS || below.length - count < 3) return 0;
  const data = below.slice(count);
  const numeric = indices(data[0].cells.length).filter(
    (j) =>
      data.some(({ cells }) => isValue(cells[j])) && data.every(({ cells }) => isValue(cells[j]) || isEmpty(cells[j])),
  );
  // A row of data may say "refused" or "<5" in place of its numbers, but shares its labels with later rows.
  const describes = ({ cells }: SampleRow): boolean => {
    const texts = new Set(numeric.map((j) => cells[j]?.trim()).filter((cell) => !isEmpty(cell)));
    const recurs = cells.some((cell, j) => !isEmpty(cell) && data.some((row) => row.cells[j] === cell));
    return !recurs && (texts.size > 1 || [...texts].some((text) => UNIT.test(text)));
  };
  return below.slice(0, count).every(describes) ? count : 0;
}

export function findHeader(sample: readonly SampleRow[], { skip }: ReadOptions, warnings: Warning[]): Header {
  const rows = sample.filter((row) => filledCount(row) > 0);
  if (rows.length === 0) {
    throw new GlmmError("no-rows", skip ? `Nothing follows line ${skip}.` : "The file is empty.", "Check the export.");
  }
  const isMarked = rows.slice(1, 3).some(({ cells }) => cells.some((cell) => IMPORT_ID.test(cell)));
  const header = skip === undefined && !isMarked ? likeliestHeader(sample, rows) : rows[0];
  if (header !== rows[0]) {
    const message = `Took line ${header.line} as the header, and left out the text above it. --skip sets this.`;
    warnings.push(warning("skipped-lines", message));
  }
  const own = header.cells.map(tidyText);
  const below = rows.filter(({ line, cells }) => line > header.line && cells.length > 1);
  const isShifted =
    below.every(({ cells }) => cells.length === own.length + 1) &&
    below.some(({ cells }) => isFilled(cells[own.length]));
  const names = isShifted ? ["", ...own] : own;
  const extra = extraHeaders(below);
  const lastLine = below[extra - 1]?.line ?? header.line;
  if (extra > 0) {
    const lines = extra > 1 ? `lines ${below[0].line} to ${lastLine}` : `line ${lastLine}`;
    warnings.push(warning("skipped-lines", `Left out ${lines}, as units or descriptions of the columns.`));
  }
  return { line: header.line, lastLine, names, leastCells: names.findLastIndex(isFilled) + 1, isShifted };
}

/** Files that were joined end to end keep each one's header. */
export function isRepeatedHeader(cells: readonly string[], { names, isShifted }: Header): boolean {
  const own = isShifted ? ["", ...cells] : cells;
  return names.length > 1 && names.every((name, j) => tidyText(own[j] ?? "").replace(/^"(.*)"$/, "$1") === name);
}

export function repeatedHeaders(lines: readonly number[]): Warning {
  const more = lines.length > 1 ? ` and ${lines.length - 1} more` : "";
  return warning("skipped-lines", `Left out the repeat of the header on line ${lines[0]}${more}.`);
}

function distinctCount(column: Column): number {
  if (column.kind === "factor") return column.levels.length;
  return new Set(column.values.filter((value) => !Number.isNaN(value))).size;
}

/** Leaves out unnamed columns that are empty or that label the rows, and names the other ones by position. */
export function tableOf(
  { names, isShifted }: Pick<Header, "names" | "isShifted">,
  rowCount: number,
  columnAt: (position: number) => Column,
  source: ConstructorParameters<typeof Table>[3],
): Table {
  const positions = new Map<string, number[]>();
  let isFirst = true;
  for (const j of indices(names.length)) {
    const isUnnamed = names[j] === "" || PLACEHOLDER.test(names[j]);
    const distinct = isUnnamed ? distinctCount(columnAt(j)) : -1;
    if (distinct === 0) continue;
    const labelsRows = (isFirst || names[j] !== "") && distinct === rowCount;
    if (isShifted && j === 0 && !labelsRows) {
      throw unreadable("Every row has one more cell than the header.", "Name the first column, or set --delimiter.");
    }
    isFirst = false;
    const name = names[j] || `column${j + 1}`;
    if (!labelsRows) positions.set(name, [...(positions.get(name) ?? []), j]);
  }
  const load = (name: string): Column => {
    const [position, second] = positions.get(name) ?? [];
    if (second === undefined) return columnAt(position);
    const cause = `Columns ${position + 1} and ${second + 1} are both named "${name}".`;
    throw new GlmmError("invalid-data", cause, "Rename one of them.");
  };
  return new Table([...positions.keys()], rowCount, load, source);
}
