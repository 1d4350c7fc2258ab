// Numbers that serve as labels: 1.1 and 1.10 are two subjects, and 007 in new rows is the 007 of the training rows.
import {
  type FactorColumn,
  hasTwinNumbers,
  indices,
  listNames,
  type NumericColumn,
  spellNumber,
  type Warning,
  warning,
} from "@glmm-select/core";
import { isPlainNumber } from "../table/strays.js";
import { type Factor, labelsOf, toFactor, type Value } from "./values.js";

const FRACTION = /^-?\d*\.\d+$/;
const FINAL_ZERO = /^-?\d*\.\d*[1-9]0+$/;

/** How a variable's numbers are spelled: as they were written, or as R prints them unless that would merge two. */
export type Spelling = "written" | "shortest";

/** Levels in numeric order, each as it was written. */
export function writtenLabels({ values, decimals }: NumericColumn): FactorColumn {
  const cells = Array.from(values, (value, row) =>
    Number.isNaN(value) ? null : spellNumber(value, decimals?.[row] ?? 0),
  );
  const levels = [...new Set(cells)]
    .filter((cell) => cell !== null)
    .sort((a, b) => Number(a) - Number(b) || a.length - b.length);
  const positions = new Map<string | null, number>(levels.map((level, position) => [level, position]));
  return { kind: "factor", levels, codes: Int32Array.from(cells, (cell) => positions.get(cell) ?? -1) };
}

function hasFraction(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (values[i] > Math.floor(values[i])) return true;
  return false;
}

/** Whether the labels of these training rows, and so those of new rows, must be taken as written. */
export function needsWriting(value: Value, spelling: Spelling): boolean {
  // Text in the training rows may come back as a column of numbers.
  const text = labelsOf(value);
  if (text) return text.levels.some((level) => (spelling === "shortest" ? FINAL_ZERO : FRACTION).test(level));
  if (value.kind !== "numeric") return false;
  return spelling === "shortest" ? hasTwinNumbers(value) : hasFraction(value.values);
}

/** New rows of a factor that enters a term. They are taken as written if any of the `known` levels has a final zero. */
export function labelsLike(value: Value, name: string, known: readonly string[]): Factor {
  const isWritten = value.kind === "numeric" && value.decimals && known.some((level) => FINAL_ZERO.test(level));
  return isWritten ? writtenLabels(value) : toFactor(value, name);
}

/** The number behind each level of `factor`, which was made from `value`. Null for text. */
export function numbersBehind(value: Value, factor: FactorColumn): readonly number[] | null {
  if (factor.numbers) return factor.numbers;
  return value.kind === "numeric"
    ? factor.levels.map((level) => (isPlainNumber(level) ? Number(level) : Number.NaN))
    : null;
}

/**
 * The labels of new rows, where a number that the model knows under one other spelling takes that spelling: a
 * spreadsheet drops the zeros of 007 and 1.10. It never adds one, so a written 1.10 is not taken for a known 1.1.
 */
export function asKnown(
  name: string,
  value: Value,
  own: Factor,
  known: readonly string[],
  warnings: Warning[],
): Factor {
  const numbers = numbersBehind(value, own);
  const [isKnown, isOwn] = [new Set(known), new Set(own.levels)];
  if (!numbers || own.levels.every((level) => isKnown.has(level))) return own;
  const spellings = new Map<number, string | null>();
  for (const level of isKnown) {
    const isExact = isPlainNumber(level) && Math.abs(Number(level)) <= Number.MAX_SAFE_INTEGER;
    if (isExact) spellings.set(Number(level), spellings.has(Number(level)) ? null : level);
  }
  const levels = own.levels.map((level, k) => {
    const other = isKnown.has(level) || FINAL_ZERO.test(level) ? null : spellings.get(numbers[k]);
    if (!other || isOwn.has(other)) return level;
    isOwn.add(other);
    return other;
  });
  const changed = indices(levels.length).filter((k) => levels[k] !== own.levels[k]);
  if (changed.length > 0) {
    const pairs = listNames(
      changed.map((k) => `${own.levels[k]} as ${levels[k]}`),
      3,
    );
    warnings.push(
      warning("respelled-levels", `In "${name}", took ${pairs}, which is how the model knows that number.`),
    );
  }
  return { ...own, levels };
}
