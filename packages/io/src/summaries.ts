// Rows below a table that would pass for observations: sums, means and notes.
import { type Column, type FactorColumn, type Warning, warning } from "@glmm-select/core";
import { unreadable } from "./bytes.js";
import { isNumber } from "./numbers.js";

const TOTALS = "(?:grand |sub-?)?totals?|sum|summe|gesamt|somme|suma|totale|totaal|overall|合計|合计|итого";
const AVERAGES = "average|avg|mean|median|mittelwert|moyenne|promedio|平均";
const SPREADS = "std?\\.? ?dev\\w*|standard (?:deviation|error)|variance";
const SUMMARY = new RegExp(`^(?:${TOTALS}|${AVERAGES}|${SPREADS})\\.?(?: ?\\(.*\\))?:?$`, "i");
/** These may also be a state, a country or a name, so they count only beside a plain summary or each other. */
const SHORT_SUMMARY = /^(?:s\.?d|s\.?e\.?m?|std|var|cv|iqr|min(?:imum)?|max(?:imum)?|range|n|count)\.?:?$/i;
const MOST_SUMMARY_ROWS = 12;
const NOTE = /^(?:[#*†]|(?:notes?|sources?)\b)|:\s|\S+\s+\S+\s+\S+\s+\S/i;

/** Whether the only cell in one of the last rows is a remark, rather than the label of a row whose values are missing. */
export function isNote(text: string, isSetApart: boolean): boolean {
  return NOTE.test(text.slice(0, 500)) || (isSetApart && /\p{L}\s+\S/u.test(text) && !isNumber(text));
}

export function skippedNotes(line: number): Warning {
  return warning("skipped-lines", `Left out the text below the table, from line ${line}. --rows sets this.`);
}

/** The first of the last rows that `column` labels as summaries, or -1. A label that is used above is a real level. */
function firstSummary({ codes, levels }: FactorColumn): number {
  const found: { row: number; isPlain: boolean }[] = [];
  for (let row = codes.length - 1; row >= Math.max(2, codes.length - MOST_SUMMARY_ROWS); row--) {
    const label = levels[codes[row]]?.trim() ?? "";
    const isPlain = SUMMARY.test(label);
    if ((isPlain || SHORT_SUMMARY.test(label)) && codes.indexOf(codes[row]) === row) found.push({ row, isPlain });
    else if (label !== "") break;
  }
  return found.length > 2 || found.some(({ isPlain }) => isPlain) ? found[found.length - 1].row : -1;
}

/** Whether the last row has no label, and in every column of numbers that it fills holds the sum of those above. */
function endsInSums(columns: readonly Column[], last: number): boolean {
  let [sums, gaps] = [0, 0];
  for (const column of columns) {
    if (column.kind !== "numeric") {
      if (column.kind === "logical" || column.levels[column.codes[last]]) return false;
      gaps++;
    } else if (Number.isNaN(column.values[last])) gaps++;
    else {
      let [total, terms] = [0, 0];
      for (let row = 0; row < last; row++) {
        total += column.values[row] || 0;
        if (column.values[row]) terms++;
      }
      if (!(Math.abs(total - column.values[last]) <= 1e-6 * Math.abs(total))) return false;
      if (terms >= 5) sums++;
    }
  }
  return sums > 0 && sums + gaps > 1;
}

export function refuseSummaries(columns: readonly Column[], rowCount: number, lineOf: (row: number) => number): void {
  const refuse = (row: number, evidence: string): never => {
    const hint = `Leave it out with --rows ${row}, or keep it with --rows ${rowCount}.`;
    throw unreadable(`The row on line ${lineOf(row)} ${evidence} and looks like a summary.`, hint);
  };
  for (const column of columns) {
    if (column.kind !== "factor") continue;
    const row = firstSummary(column);
    if (row >= 0) refuse(row, `is labelled "${column.levels[column.codes[row]].trim()}"`);
  }
  if (rowCount > 5 && endsInSums(columns, rowCount - 1)) refuse(rowCount - 1, "holds the sums of those above");
}
