// What a column of text means: numbers, logical values or categories, and which cells are missing.
import { type Column, FactorBuilder, type FactorColumn } from "@glmm-select/core";
import { MARKS, parseNumber, withLeadingSigns } from "./numbers.js";
import type { DecimalMark, ReadOptions } from "./options.js";

const MISSING = ["", "NA", "NaN", "#N/A"];
/** Missing among numbers, but ordinary labels among text. */
const MISSING_NUMBER = /^(?:#?n\/a|na|-?nan|null|<na>|#nv|\\n|\.)$/i;

export function isUsuallyMissing(text: string): boolean {
  return MISSING.includes(text) || MISSING_NUMBER.test(text);
}

/** Without padding, and with one spelling of each accent and of the space. */
export function tidyText(text: string): string {
  return /[^ -~]/.test(text)
    ? text.normalize("NFC").replaceAll("\0", "").replaceAll("\u00a0", " ").trim()
    : text.trim();
}

/** The same cells under new labels, of which null is missing. Levels that now coincide are merged. */
function relabel({ codes }: FactorColumn, labels: readonly (string | null)[]): FactorColumn {
  const builder = new FactorBuilder();
  const map = labels.map((label) => (label === null ? -1 : builder.code(label)));
  return builder.finish(codes.map((code) => (code < 0 ? -1 : map[code])));
}

function valuesOf({ codes }: FactorColumn, byLevel: readonly number[]): Float64Array {
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) values[row] = codes[row] < 0 ? Number.NaN : byLevel[codes[row]];
  return values;
}

/** True and false in any case, or yes and no, which stay a factor under their first spellings, with no first. */
function asTwoValued(column: FactorColumn): Column | null {
  if (column.levels.length > 12) return null;
  const keys = column.levels.map((level) => level.toLowerCase());
  if (keys.every((key) => key === "true" || key === "false") || column.levels.join() === "F,T") {
    return {
      kind: "logical",
      values: valuesOf(
        column,
        keys.map((key) => Number(key[0] === "t")),
      ),
    };
  }
  if (!keys.every((key) => key === "yes" || key === "no")) return null;
  const order: string[] = [...new Set(keys)].sort();
  const map = keys.map((key) => order.indexOf(key));
  const spelling = (key: string): string => column.levels[column.codes.find((code) => keys[code] === key) ?? 0];
  return { kind: "factor", levels: order.map(spelling), codes: column.codes.map((code) => map[code] ?? -1) };
}

export class CellRules {
  /** The file's decimal mark, if it is known. */
  readonly mark: DecimalMark | undefined;
  readonly missingNumbers: readonly number[];
  readonly #options: ReadOptions;
  readonly #missing: ReadonlySet<string>;

  constructor(options: ReadOptions, apparentMark?: DecimalMark) {
    this.#options = options;
    this.mark = options.decimal ?? apparentMark;
    this.#missing = new Set([...MISSING, ...(options.missing ?? [])]);
    const codes = options.missing?.map((text) => parseNumber(text, this.mark ?? ".")) ?? [];
    this.missingNumbers = codes.filter((code) => !Number.isNaN(code));
  }

  isText(name: string): boolean {
    return this.#options.text?.includes(name) ?? false;
  }

  isMissing(text: string): boolean {
    return this.#missing.has(text);
  }

  /** The column without padding and with its missing cells marked, still as text. */
  tidy(name: string, raw: FactorColumn): FactorColumn {
    const isDeclared = this.isText(name);
    const isMissing = (text: string): boolean =>
      isDeclared ? text === "" || this.#options.missing?.includes(text) === true : this.isMissing(text);
    const labels = raw.levels.map(tidyText).map((text) => (isMissing(text) ? null : text));
    const column = labels.every((label, k) => label === raw.levels[k]) ? raw : relabel(raw, labels);
    return isDeclared || raw.isDeclared ? { ...column, isDeclared: true } : column;
  }

  interpret(name: string, raw: FactorColumn): Column {
    const column = this.tidy(name, raw);
    return column.isDeclared ? column : (this.#asNumbers(name, column) ?? asTwoValued(column) ?? column);
  }

  #asNumbers(name: string, column: FactorColumn): Column | null {
    const levels = withLeadingSigns(column.levels);
    const isWritten = levels.map((level) => !MISSING_NUMBER.test(level));
    const first = levels[isWritten.indexOf(true)];
    if (first === undefined ? levels.length > 0 : MARKS.every((mark) => Number.isNaN(parseNumber(first, mark))))
      return null;
    const readings = MARKS.map((mark) => {
      const numbers = levels.map((level) => parseNumber(level, mark));
      return { mark, numbers, misfit: numbers.findIndex((number, k) => isWritten[k] && Number.isNaN(number)) };
    });
    const [point, comma] = readings;
    const fitting = readings.filter(({ mark, misfit }) => misfit < 0 && mark === (this.#options.decimal ?? mark));
    const refuse = (problem: string, hint: string): Column => ({
      ...column,
      unreadable: { cause: `Column "${name}" ${problem}.`, hint },
    });
    if (fitting.length === 0) {
      if (levels.some((_, k) => isWritten[k] && Number.isNaN(point.numbers[k]) && Number.isNaN(comma.numbers[k])))
        return null;
      const odd = readings.flatMap(({ misfit }) => (misfit < 0 ? [] : [`"${levels[misfit]}"`])).join(" and ");
      return refuse(`does not keep to one decimal mark: it holds ${odd}`, "Mend those cells, or change --decimal.");
    }
    const doubtful = levels.findIndex((_, k) => !Object.is(point.numbers[k], comma.numbers[k]));
    if (fitting.length === 2 && doubtful >= 0 && !this.mark) {
      const problem = `holds "${levels[doubtful]}", which may be ${point.numbers[doubtful]} or ${comma.numbers[doubtful]}`;
      return refuse(problem, 'Name the decimal mark: --decimal "." or --decimal ",".');
    }
    const { numbers } = fitting.find(({ mark }) => mark === this.mark) ?? fitting[0];
    const kept = numbers.map((number) => (this.missingNumbers.includes(number) ? Number.NaN : number));
    const values = valuesOf(column, kept);
    if (!levels.some((level) => /^\d{16,}$/.test(level) && !Number.isSafeInteger(Number(level))))
      return { kind: "numeric", values };
    return {
      kind: "numeric",
      values,
      labels: relabel(
        column,
        levels.map((level, k) => (Number.isNaN(kept[k]) ? null : level)),
      ),
    };
  }
}
