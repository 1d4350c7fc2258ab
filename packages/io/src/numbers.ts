// Numbers as people write them: with either decimal mark, and with their thousands grouped.
import type { DecimalMark } from "./options.js";

function patternFor(mark: DecimalMark): RegExp {
  const separator = mark === "." ? "," : ".";
  // Threes, or the Indian 12,34,567.
  const grouped = `[1-9]\\d{0,2}(?:[${separator}'’ ]\\d{3})+|[1-9]\\d?(?:[${separator}]\\d\\d)+[${separator}]\\d{3}`;
  return new RegExp(`^[+-]?(?:(?:${grouped}|\\d+)(?:[${mark}]\\d*)?|[${mark}]\\d+)(?:e[+-]?\\d+)?$`, "i");
}

const PATTERNS = { ".": patternFor("."), ",": patternFor(",") };
const INFINITY = /^[+-]?inf(?:inity)?$/i;
export const MARKS: readonly DecimalMark[] = [".", ","];

/** NaN unless `cell` is a number under that decimal mark. */
export function parseNumber(cell: string, mark: DecimalMark): number {
  const text = /[^ -~]/.test(cell) ? cell.normalize("NFKC").replace(/^[−–]/, "-") : cell;
  if (INFINITY.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  if (!PATTERNS[mark].test(text)) return Number.NaN;
  return Number(mark === "." ? text.replace(/[,'’ ]/g, "") : text.replace(/[.'’ ]/g, "").replace(",", "."));
}

const LEDGER_NEGATIVE = /^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$/;
const MOST_GRADES = 12;

/** Rewrites the (12.50) and 12.50- of ledgers, unless the cells might be a few grades such as 2 and 2-. */
export function withLeadingSigns(cells: readonly string[]): readonly string[] {
  const negative = cells.filter((cell) => LEDGER_NEGATIVE.test(cell));
  if (negative.length === 0 || negative.length === cells.length) return cells;
  const areAmounts = cells.length > MOST_GRADES || negative.some((cell) => /[.,]/.test(cell));
  return areAmounts ? cells.map((cell) => cell.replace(LEDGER_NEGATIVE, "-$1$2")) : cells;
}

export function isNumber(cell: string): boolean {
  return MARKS.some((mark) => !Number.isNaN(parseNumber(cell, mark)));
}

/** The decimal mark, if some of `cells` can be read with it alone and none with the other alone. */
export function markInUse(cells: readonly string[]): DecimalMark | undefined {
  const proven = new Set<DecimalMark>();
  for (const cell of cells) {
    const fitting = MARKS.filter((mark) => !Number.isNaN(parseNumber(cell.trim(), mark)));
    if (fitting.length === 1) proven.add(fitting[0]);
  }
  return proven.size === 1 ? [...proven][0] : undefined;
}
