// Tells a column of categories from a column of numbers that some cells have spoiled.
import { type Column, type FactorColumn, GlmmError, indices, sum, type Table } from "@glmm-select/core";
import { quoteName } from "../syntax/expression.js";

const PLAIN_NUMBER = /^\s*[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?\s*$/i;
/** With any decimal mark and thousands separators. */
const ANY_NUMBER = /^\s*[+\-−]?(?:\d{1,3}(?:[,.'’\s]\d{3})+|\d*)(?:[.,]\d+)?(?<=\d)(?:e[+-]?\d+)?\s*$/i;
/** 3+, <5, 1-2 and the like, which are classes among a few whole numbers. */
const RANGE = /^(?:[<>≤≥]=?\s*\d+|\d+\s*(?:\+|(?:-|–|to)\s*\d+|or (?:more|less|fewer)))$/i;
const WITH_UNIT = /^(?:-?\p{Sc}\s?-?\d[\d.,]*|-?\d[\d.,]*\s?[%\p{Sc}]|-?\d[\d.,]*\s[\p{L}°/]+|-?\d+[.,]\d+\p{L}+)$/u;
const MISSING = new Set(["", "NA", "NaN", "#N/A"]);

/** More distinct numbers than this are measurements rather than codes. */
const MOST_CODES = 12;
/** Among a few codes, text in up to this share of the cells is taken for slips. */
const RARE = 0.1;

export function isPlainNumber(text: string): boolean {
  return PLAIN_NUMBER.test(text);
}

export function describeRow({ lineOf }: Table, row: number): string {
  return `row ${row + 1}${lineOf ? ` (line ${lineOf(row)})` : ""}`;
}

/** Numbers that cannot be had. The column still serves as a grouping factor and within factor(). */
function spoiled(name: string, labels: FactorColumn, cause: string, hint: string): Column {
  return {
    kind: "numeric",
    labels,
    get values(): never {
      throw new GlmmError("not-numeric", cause, `${hint} If these are categories, write factor(${quoteName(name)}).`);
    },
  };
}

/** Text that only spells numbers, with perhaps "NA" among them, as those numbers. */
function spelledNumbers({ codes, levels }: FactorColumn): Column {
  const numbers = levels.map((level) => (MISSING.has(level) ? Number.NaN : Number(level)));
  const labels: FactorColumn = { kind: "factor", levels, codes: codes.map((c) => (MISSING.has(levels[c]) ? -1 : c)) };
  return { kind: "numeric", labels, values: Float64Array.from(codes, (code) => numbers[code] ?? Number.NaN) };
}

/** The column `name`, where text that is mostly numbers has become a numeric column that refuses to be read. */
export function checkText(table: Table, name: string): Column {
  const column = table.column(name);
  if (column.kind !== "factor" || column.isDeclared || column.numbers) return column;
  const { codes, levels, unreadable } = column;
  if (unreadable) return spoiled(name, column, unreadable.cause, unreadable.hint);
  const cellAt = (row: number): string => `${describeRow(table, row)} is "${levels[codes[row]].slice(0, 60)}"`;

  const isNumber = levels.map((level) => level.length < 400 && (isPlainNumber(level) || ANY_NUMBER.test(level)));
  const numbers = levels.filter((_, k) => isNumber[k]);
  const others = indices(levels.length).filter((k) => !isNumber[k] && !MISSING.has(levels[k]));
  if (others.length > MOST_CODES && others.every((k) => WITH_UNIT.test(levels[k]))) {
    const row = codes.findIndex((code) => WITH_UNIT.test(levels[code] ?? ""));
    return spoiled(name, column, `"${name}" holds numbers with units: ${cellAt(row)}.`, "Remove the units.");
  }
  if (numbers.length === 0) return column;
  const areWhole = numbers.every((level) => Number.isInteger(Number(level)));
  if (others.length === 0) {
    const areLabels = areWhole && numbers.length === levels.length;
    return areLabels || !numbers.every(isPlainNumber) ? column : spelledNumbers(column);
  }

  if (areWhole && numbers.length <= MOST_CODES && others.every((k) => RANGE.test(levels[k]))) return column;
  const counts = new Int32Array(levels.length);
  for (const code of codes) if (code >= 0) counts[code]++;
  const [cells, strays] = [sum(counts), sum(others.map((k) => counts[k]))];
  const areMeasurements = areWhole
    ? numbers.length > Math.max(others.length, MOST_CODES)
    : numbers.length > Math.max(others.length / 4, MOST_CODES / 2);
  if (!areMeasurements && (strays > Math.max(1, RARE * cells) || cells < 3)) return column;
  const row = codes.findIndex((code) => code >= 0 && !isNumber[code] && !MISSING.has(levels[code]));
  const more = strays > 1 ? `, the first of ${strays} such cells` : "";
  const cause = `Column "${name}" holds numbers, but ${cellAt(row)}${more}.`;
  return spoiled(name, column, cause, "Mend the cell, or name its text as missing (--missing).");
}
