// What a column of text means: numbers, logical values or categories, and which cells are missing.
import {
  type Column,
  FactorBuilder,
  type FactorColumn,
  indices,
  listNames,
  type Warning,
  warning,
} from "@glmm-select/core";
import { isNumber, MARKS, parseNumber, withLeadingSigns } from "./numbers.js";
import type { DecimalMark, ReadOptions } from "./options.js";

const MISSING = ["", "NA", "NaN", "#N/A"];
/** Missing among numbers, but ordinary labels among text. */
const MISSING_NUMBER =
  /^(?:#?n\/a|na|n\.a\.|-?nan|null|<na>|#nv|\\n|\.[a-z_]?|#(?:null|div\/0|value|num|ref)!|#name\?|undefined)$/i;
/** Python's missing value. Among a few whole numbers it may well mean zero, so there it stays text. */
const NONE = "None";
const MOST_COUNTS = 12;
const PERCENTAGE = /^(.*\d)\s?%$/;

export function isUsuallyMissing(text: string): boolean {
  return MISSING.includes(text) || MISSING_NUMBER.test(text);
}

/** Without padding, and with one spelling of each accent and of the space. */
export function tidyText(text: string): string {
  return /[^ -~]/.test(text)
    ? text.normalize("NFC").replaceAll("\0", "").replaceAll("\u00a0", " ").trim()
    : text.trim();
}

/** Like `relabel`, with the levels in the `order` of the old ones. */
function inOrder(
  codes: Int32Array,
  labels: readonly (string | null)[],
  order: readonly number[],
  numbers?: readonly number[],
): FactorColumn {
  const positions = new Map<string, number>();
  const kept: number[] = [];
  for (const k of order) {
    const label = labels[k];
    if (label !== null && !positions.has(label)) positions.set(label, kept.push(k) - 1);
  }
  const map = labels.map((label) => (label === null ? -1 : (positions.get(label) ?? -1)));
  return {
    kind: "factor",
    codes: codes.map((code) => (code < 0 ? -1 : map[code])),
    levels: [...positions.keys()],
    ...(numbers && { numbers: kept.map((k) => numbers[k]) }),
  };
}

/** The same cells under new labels, of which null is missing. Levels that now coincide are merged. */
function relabel({ codes, isDeclared, numbers }: FactorColumn, labels: readonly (string | null)[]): FactorColumn {
  if (isDeclared) return inOrder(codes, labels, indices(labels.length), numbers);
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

function arePercentages(levels: readonly string[]): boolean {
  const isPercentage = (level: string): boolean => level.length < 40 && isNumber(PERCENTAGE.exec(level)?.[1] ?? "");
  const isOther = (level: string): boolean => !isPercentage(level.trim()) && !isUsuallyMissing(level.trim());
  return !levels.some(isOther) && levels.some((level) => level.includes("%"));
}

/** Says what became of the columns in which every cell has a per cent sign. */
export function percentages(names: readonly string[], raw: readonly Column[], { text }: ReadOptions): Warning[] {
  const found = names.filter(
    (name, j) => raw[j].kind === "factor" && !text?.includes(name) && arePercentages(raw[j].levels),
  );
  const message = `Read the percentages in ${listNames(found)} as numbers: 5% is 5. Write factor(x) for categories.`;
  return found.length > 0 ? [warning("percentages", message)] : [];
}

/** Numbers read from text, with as much of their spelling as tells labels apart. `numbers` has one for each level. */
function withSpelling(column: FactorColumn, numbers: readonly number[], isPercent: boolean): Column {
  const { codes, levels } = column;
  const present = indices(levels.length).filter((k) => !Number.isNaN(numbers[k]));
  const asLabels = (): FactorColumn => {
    const order = present.toSorted((a, b) => numbers[a] - numbers[b]);
    const labels = levels.map((level, k) => (Number.isNaN(numbers[k]) ? null : level));
    return inOrder(codes, labels, order, numbers);
  };
  const some = (pattern: RegExp): boolean => present.some((k) => pattern.test(levels[k]));
  // Nobody pads a measurement with zeros.
  if (some(/^0\d/) && !some(/\D/)) return asLabels();
  const values = valuesOf(column, numbers);
  const isRounded = present.some((k) => /^\d{16,}$/.test(levels[k]) && !Number.isSafeInteger(numbers[k]));
  if (isPercent || isRounded || some(/^\d+e\d+$/i)) return { kind: "numeric", values, labels: asLabels() };
  const padding = levels.map((level, k) => (numbers[k] % 1 ? (/[.,](\d{0,14}0)$/.exec(level)?.[1].length ?? 0) : 0));
  if (!padding.some(Boolean)) return { kind: "numeric", values };
  return { kind: "numeric", values, decimals: Uint8Array.from(codes, (code) => padding[code] ?? 0) };
}

export class CellRules {
  /** The file's decimal mark, if it is known. */
  readonly mark: DecimalMark | undefined;
  readonly missingNumbers: readonly number[];
  readonly #options: ReadOptions;
  readonly #missing: ReadonlySet<string>;

  /** `spellings` are those of a missing value, beside any that the options give. */
  constructor(options: ReadOptions, apparentMark?: DecimalMark, spellings: readonly string[] = MISSING) {
    this.#options = options;
    this.mark = options.decimal ?? apparentMark;
    this.#missing = new Set([...spellings, ...(options.missing ?? [])]);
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
    const isMissing = (text: string, k: number): boolean => {
      if (raw.numbers && this.missingNumbers.includes(raw.numbers[k])) return true;
      if (!isDeclared && !raw.isDeclared) return this.isMissing(text);
      return text === "" || this.#options.missing?.includes(text) === true;
    };
    const labels = raw.levels.map(tidyText).map((text, k) => (isMissing(text, k) ? null : text));
    const column = labels.every((label, k) => label === raw.levels[k]) ? raw : relabel(raw, labels);
    return isDeclared || raw.isDeclared ? { ...column, isDeclared: true } : column;
  }

  interpret(name: string, raw: FactorColumn): Column {
    const column = this.tidy(name, raw);
    return column.isDeclared ? column : (this.#asNumbers(name, column) ?? asTwoValued(column) ?? column);
  }

  #asNumbers(name: string, column: FactorColumn): Column | null {
    const isPercent = arePercentages(column.levels);
    const levels = withLeadingSigns(
      isPercent ? column.levels.map((level) => level.replace(PERCENTAGE, "$1")) : column.levels,
    );
    const areMeasurements = levels.length > MOST_COUNTS + 1 || levels.some((level) => /\d[.,]\d/.test(level));
    const isWritten = levels.map((level) => !MISSING_NUMBER.test(level) && !(areMeasurements && level === NONE));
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
      const odd = readings
        .flatMap(({ misfit }) => (misfit < 0 ? [] : [`"${levels[misfit].slice(0, 60)}"`]))
        .join(" and ");
      return refuse(`does not keep to one decimal mark: it holds ${odd}`, "Mend those cells, or change --decimal.");
    }
    const doubtful = levels.findIndex((_, k) => !Object.is(point.numbers[k], comma.numbers[k]));
    if (fitting.length === 2 && doubtful >= 0 && !this.mark) {
      const problem = `holds "${levels[doubtful].slice(0, 60)}", which may be ${point.numbers[doubtful]} or ${comma.numbers[doubtful]}`;
      return refuse(problem, 'Name the decimal mark: --decimal "." or --decimal ",".');
    }
    const { numbers } = fitting.find(({ mark }) => mark === this.mark) ?? fitting[0];
    const kept = numbers.map((number) => (this.missingNumbers.includes(number) ? Number.NaN : number));
    return withSpelling(column, kept, isPercent);
  }
}
