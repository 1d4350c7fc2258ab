import { type Column, indices, type Table, type Warning, warning } from "@glmm-select/core";
import { type Bytes, headOf, unreadable } from "../bytes.js";
import { CellRules } from "../cells.js";
import { findHeader, type Header, refuseTotals, tableOf } from "../layout.js";
import { markInUse } from "../numbers.js";
import type { ReadOptions } from "../options.js";
import { Collector } from "./collector.js";
import { findDialect } from "./dialect.js";
import { Scanner } from "./scanner.js";

interface Body {
  readonly rowCount: number;
  readonly lineOf: (row: number) => number;
  /** The lines of any notes below the table. */
  readonly notes: readonly number[];
}

function refuseWidth(line: number, count: number, header: Header): never {
  const cause = `Line ${line} has ${count} ${count === 1 ? "cell" : "cells"}, but the header on line ${header.line} has ${header.names.length}.`;
  const hint =
    "Quote any cell that holds the delimiter, or set --delimiter, --skip (lines above the header) or --rows.";
  throw unreadable(cause, hint);
}

/** Passes each row's cells to the collectors. A null collector skips its column. */
function readBody(
  bytes: Bytes,
  delimiter: string,
  header: Header,
  limit: number,
  collectors: (Collector | null)[],
): Body {
  const record = new Scanner(delimiter);
  const width = collectors.length;
  // Lines are stored only where they stop following the rows.
  const jumps: { row: number; line: number }[] = [];
  const notes: number[] = [];
  let [row, expectedLine] = [0, 0];
  record.scan(bytes.chunks(), header.line - 1, () => {
    if (record.line === header.line || record.isBlank()) return true;
    if (row >= limit) return false;
    if (record.count === 1 && width > 1) return notes.push(record.line) > 0;
    if (notes.length > 0) refuseWidth(notes[0], 1, header);
    if (record.count < header.leastCells || !record.isBlank(width)) refuseWidth(record.line, record.count, header);
    for (let j = record.count; j < width; j++) record.starts[j] = record.ends[j] = 0;
    for (let j = 0; j < width; j++) collectors[j]?.add(record, j, row);
    if (record.line !== expectedLine) jumps.push({ row, line: record.line });
    expectedLine = record.line + 1;
    row++;
    return true;
  });
  if (notes.length > row) refuseWidth(notes[0], 1, header);
  const lineOf = (wanted: number): number => {
    const jump = jumps.findLast((entry) => entry.row <= wanted) ?? { row: 0, line: header.line + 1 };
    return jump.line + wanted - jump.row;
  };
  return { rowCount: row, lineOf, notes };
}

/** A little above the number of rows, if all are like the first few. */
function estimateRows(bytes: Bytes, head: Buffer): number {
  let ends = 1;
  for (let at = 0; at < head.length; at++) if (head[at] === 10 || (head[at] === 13 && head[at + 1] !== 10)) ends++;
  return Math.ceil((1.05 * ends * bytes.size) / head.length);
}

/** Streams delimited UTF-8 into typed columns. */
export function readCsv(bytes: Bytes, options: ReadOptions, warnings: Warning[]): Table {
  const head = headOf(bytes);
  const { delimiter, sample, error } = findDialect(bytes, head.toString("utf8", 0, 20), options);
  if (error && sample.length < 2) throw error;
  const header = findHeader(sample, options, warnings);
  const shown = markInUse(sample.flatMap(({ line, cells }) => (line > header.line ? cells : [])));
  // Between commas, a quoted "1,2" may be a list, and does not settle what 1.234 means.
  const rules = new CellRules(options, delimiter !== "," ? shown : shown === "," ? undefined : ".");
  const { names } = header;
  const collecting = {
    // A header of many columns over many blank lines must not reserve their product.
    capacity: Math.min(estimateRows(bytes, head), Math.ceil(bytes.size / names.length)),
    // Where semicolons part the cells, 1.234 may well be a thousand and more.
    mark: (rules.mark ?? (delimiter === ";" || shown === "," ? undefined : "."))?.charCodeAt(0) ?? -1,
    isMissing: (text: string): boolean => rules.isMissing(text),
    missingNumbers: rules.missingNumbers,
  };
  const read = (collectors: (Collector | null)[]): Body =>
    readBody(bytes, delimiter, header, options.rows ?? Infinity, collectors);

  const first = names.map((name) => new Collector(collecting, rules.isText(name)));
  const { rowCount, lineOf, notes } = read(first);
  const second = first.map(({ needsText }) => (needsText ? new Collector(collecting, true) : null));
  if (second.some(Boolean)) read(second);
  const raw = indices(names.length).map((j) => (second[j] ?? first[j]).finish(rowCount));

  if (notes.length > 0) {
    warnings.push(warning("skipped-lines", `Left out the text below the table, from line ${notes[0]}.`));
  }
  if (options.rows === undefined) refuseTotals(raw, rowCount, lineOf);
  const columnAt = (j: number): Column => {
    const column = raw[j];
    return column.kind === "factor" ? rules.interpret(names[j], column) : column;
  };
  return tableOf(header, rowCount, columnAt, { warnings, lineOf });
}
