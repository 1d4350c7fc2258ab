// Columns as statistics packages keep them: codes with labels, and dates and times as numbers.
import {
  type Column,
  type FactorColumn,
  factorOfCells,
  listNames,
  MILLISECONDS_A_DAY,
  type Warning,
  warning,
} from "@glmm-select/core";

/** Milliseconds since 1970 as 2024-01-31, with the time unless that is midnight. Null if there is no such moment. */
export function spellMoment(milliseconds: number): string | null {
  const date = new Date(Math.round(milliseconds));
  return Number.isNaN(date.getTime()) ? null : date.toISOString().replace("T00:00:00.000Z", "");
}

/** Dates become the text that `as.Date` reads. `unit` and `origin` are in milliseconds. */
export function momentColumn(values: Float64Array, unit: number, origin = 0): FactorColumn {
  const spell = (value: number): string | null =>
    spellMoment(origin + unit * (unit === MILLISECONDS_A_DAY ? Math.floor(value) : value));
  return factorOfCells("", Array.from(values, spell));
}

/** Categories in the order of their codes. Codes that share a label stay apart. */
function categoriesOf<Code>(
  cells: ArrayLike<Code>,
  used: readonly Code[],
  labels: ReadonlyMap<Code, string>,
): FactorColumn {
  const texts = used.map((code) => labels.get(code)?.trim() || String(code));
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  const positions = new Map(used.map((code, position) => [code, position]));
  return {
    kind: "factor",
    codes: Int32Array.from(cells, (cell) => positions.get(cell) ?? -1),
    levels: texts.map((text, k) => (counts.get(text) === 1 ? text : `${text} (${used[k]})`)),
    isDeclared: true,
  };
}

/** A factor if every value has a label. Otherwise numbers, whose labels show only inside factor(). */
export function labelledNumbers(values: Float64Array, labels: ReadonlyMap<number, string> | undefined): Column {
  if (!labels?.size) return { kind: "numeric", values };
  const used = [...new Set(values)].filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  const named = used.filter((value) => labels.has(value)).length;
  if (named === 0) return { kind: "numeric", values };
  const categories = { ...categoriesOf(values, used, labels), numbers: used };
  return named === used.length ? categories : { kind: "numeric", values, labels: categories };
}

export function labelledText(cells: readonly (string | null)[], labels?: ReadonlyMap<string, string>): FactorColumn {
  const plain = factorOfCells("", cells);
  if (!labels?.size) return plain;
  const used = plain.levels.filter((level) => level !== "");
  return categoriesOf<string | null>(cells, used, labels);
}

/** A label on some values only often marks a code for a refusal, which would be fitted as a number. */
export function partialLabels(names: readonly string[], columns: readonly (Column | null)[]): Warning[] {
  const partial = names.filter((_, j) => columns[j]?.kind === "numeric" && columns[j].labels?.numbers);
  if (partial.length === 0) return [];
  const message = `Only some values have labels in ${listNames(partial)}, so these are read as numbers. Name any code for a missing answer with --missing, or write factor(x) for categories.`;
  return [warning("partial-labels", message)];
}
