import { type Column, indices, type Table } from "@glmm-select/core";
import { type Bytes, headOf, unreadable, utf8 } from "../bytes.js";
import { CellRules, percentages } from "../cells.js";
import { findHeader, type Header, isRepeatedHeader, repeatedHeaders, tableOf } from "../layout.js";
import { markInUse } from "../numbers.js";
import type { Reading } from "../reading.js";
import { isNote, refuseSummaries, skippedNotes } from "../summaries.js";
import { Collector } from "./collector.js";
import { findDialect } from "./dialect.js";
import { Scanner } from "./scanner.js";

interface Body {
  readonly rowCount: number;
  readonly lineOf: (row: number) => number;
  /** The lines of any notes below the table. */
  readonly notes: readonly number[];
  /** How many of the last rows hold only a remark, padded with delimiters as a spreadsheet writes it. */
  readonly paddedNotes: number;
  /** The lines that repeat the header. */
  readonly repeats: readonly number[];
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
  const repeats: number[] = [];
  const named = header.leastCells - 1;
  const nameBytes = new TextEncoder().encode(header.names[named]);
  let [row, expectedLine, paddedNotes] = [0, 0, 0];
  record.scan(bytes.chunks(), header.line - 1, () => {
    if (record.line <= header.lastLine || record.isBlank()) return true;
    if (row >= limit) return false;
    if (record.count === 1 && width > 1) return notes.push(record.line) > 0;
    if (notes.length > 0) refuseWidth(notes[0], 1, header);
    const mayRepeat = record.ends[named] - record.starts[named] === nameBytes.length;
    if (mayRepeat && record.bytes[record.starts[named]] === nameBytes[0] && isRepeatedHeader(record.texts(), header)) {
      return repeats.push(record.line) > 0;
    }
    const isLone = named > 0 && record.isBlank(1);
    paddedNotes = isLone && isNote(record.text(0), record.line !== expectedLine) ? paddedNotes + 1 : 0;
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
    const jump = jumps.findLast((entry) => entry.row <= wanted) ?? { row: 0, line: header.lastLine + 1 };
    return jump.line + wanted - jump.row;
  };
  return { rowCount: row, lineOf, notes, paddedNotes, repeats };
}

/** A little above the number of rows, if all are like the first few. */
function estimateRows(bytes: Bytes, head: Uint8Array): number {
  let ends = 1;
  for (let at = 0; at < head.length; at++) if (head[at] === 10 || (head[at] === 13 && head[at + 1] !== 10)) ends++;
  return Math.ceil((1.05 * ends * bytes.size) / head.length);
}

/** Streams delimited UTF-8 into typed columns. */
export function readCsv(bytes: Bytes, { options, warnings }: Reading): Table {
  const head = headOf(bytes);
  const { delimiter, sample, error } = findDialect(bytes, utf8(head.subarray(0, 20)), options);
  if (error && sample.length < 2) throw error;
  const header = findHeader(sample, options, warnings);
  const shown = markInUse(sample.flatMap(({ line, cells }) => (line > header.lastLine ? cells : [])));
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
  const read = (limit: number): Body & { raw: Column[] } => {
    const first = names.map((name) => new Collector(collecting, rules.isText(name)));
    const body = readBody(bytes, delimiter, header, limit, first);
    if (body.paddedNotes > 0 && limit === Infinity) {
      const rowCount = body.rowCount - body.paddedNotes;
      return { ...read(rowCount), notes: [body.lineOf(rowCount)] };
    }
    const second = first.map(({ needsText }) => (needsText ? new Collector(collecting, true) : null));
    if (second.some(Boolean)) readBody(bytes, delimiter, header, limit, second);
    return { ...body, raw: indices(names.length).map((j) => (second[j] ?? first[j]).finish(body.rowCount)) };
  };
  const { raw, rowCount, lineOf, notes, repeats } = read(options.rows ?? Infinity);

  if (repeats.length > 0) warnings.push(repeatedHeaders(repeats));
  if (notes.length > 0) warnings.push(skippedNotes(notes[0]));
  if (options.rows === undefined) refuseSummaries(raw, rowCount, lineOf);
  warnings.push(...percentages(names, raw, options));
  const columnAt = (j: number): Column => {
    const column = raw[j];
    return column.kind === "factor" ? rules.interpret(names[j], column) : column;
  };
  return tableOf(header, rowCount, columnAt, { warnings, lineOf });
}
