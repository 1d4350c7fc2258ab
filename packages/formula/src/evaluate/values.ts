import { type Column, type FactorColumn, GlmmError, listNames } from "@glmm-select/core";

/** Several numeric columns that enter a model together, such as a polynomial basis. */
export interface Basis {
  readonly kind: "basis";
  readonly columns: readonly Float64Array[];
  /** Appended to the variable's name to name each column. */
  readonly suffixes: readonly string[];
}

/** The columns that stand for a factor's levels beside an intercept. */
export interface Contrast {
  readonly suffixes: readonly string[];
  /** Column j's entry for each level. */
  column(j: number): Float64Array;
}

export interface Factor extends FactorColumn {
  /** The contrast for the levels that remain in use. Without it, each level is set against the first. */
  readonly coding?: (levels: readonly string[]) => Contrast;
}

export type Value = Column | Factor | Basis;

/** Columns named 1, 2 and so on. R gives a lone column no number. */
export function numberedBasis(columns: readonly Float64Array[]): Value {
  if (columns.length === 1) return numeric(columns[0]);
  return { kind: "basis", columns, suffixes: columns.map((_, j) => String(j + 1)) };
}

export function numeric(values: Float64Array): Column {
  return { kind: "numeric", values };
}

/** The value as text, if it has that form. */
export function labelsOf(value: Value): FactorColumn | undefined {
  return value.kind === "factor" ? value : value.kind === "numeric" ? value.labels : undefined;
}

export function isMissing(value: Value, row: number): boolean {
  if (value.kind === "factor") return value.codes[row] < 0;
  if (value.kind === "numeric" && value.labels) return value.labels.codes[row] < 0;
  return value.kind === "basis"
    ? value.columns.some((column) => Number.isNaN(column[row]))
    : Number.isNaN(value.values[row]);
}

export function toNumbers(value: Value, name: string): Float64Array {
  if (value.kind === "numeric" || value.kind === "logical") return value.values;
  if (value.kind === "factor" && value.numbers) {
    const { codes, numbers } = value;
    return Float64Array.from(codes, (code) => numbers[code] ?? Number.NaN);
  }
  const found = value.kind === "factor" ? `text (${listNames(value.levels, 3)})` : "several columns";
  throw new GlmmError(
    "not-numeric",
    `"${name}" must be numeric here, but holds ${found}.`,
    "Mend the column, or the formula.",
  );
}

/** Small whole numbers, as ids usually are, can index their own codes. Null for any others. */
function countedFactor(values: Float64Array): Factor | null {
  let most = 0;
  for (let i = 0; i < values.length; i++) {
    if (values[i] >>> 0 !== values[i]) return null;
    if (values[i] > most) most = values[i];
  }
  if (most > 4 * values.length) return null;
  const [codeOf, codes, levels]: [Int32Array, Int32Array, string[]] = [
    new Int32Array(most + 1),
    new Int32Array(values),
    [],
  ];
  for (let i = 0; i < codes.length; i++) codeOf[codes[i]] = 1;
  for (let number = 0; number <= most; number++) if (codeOf[number]) codeOf[number] = levels.push(String(number)) - 1;
  for (let i = 0; i < codes.length; i++) codes[i] = codeOf[codes[i]];
  return { kind: "factor", codes, levels };
}

/** Numbers become levels in numeric order. */
export function toFactor(value: Value, name: string): Factor {
  const labels = labelsOf(value);
  if (labels) return labels;
  const values = toNumbers(value, name);
  const counted = value.kind === "numeric" && countedFactor(values);
  if (counted) return counted;
  const positions = new Map<number, number>();
  for (let i = 0; i < values.length; i++) if (i === 0 || values[i] !== values[i - 1]) positions.set(values[i], -1);
  const distinct = Float64Array.from(positions.keys())
    .filter((x) => !Number.isNaN(x))
    .sort();
  for (let position = 0; position < distinct.length; position++) positions.set(distinct[position], position);
  const codes = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    codes[i] = i > 0 && values[i] === values[i - 1] ? codes[i - 1] : (positions.get(values[i]) ?? -1);
  }
  const label = value.kind === "logical" ? (x: number): string => (x ? "TRUE" : "FALSE") : String;
  return { kind: "factor", codes, levels: Array.from(distinct, label) };
}

/** The same labels coded against other levels; one that is not among them becomes missing. */
export function recode({ codes, levels: own, coding }: Factor, levels: readonly string[]): Factor {
  const positions = new Map(levels.map((level, position) => [level, position]));
  const map = own.map((level) => positions.get(level) ?? -1);
  return { kind: "factor", codes: codes.map((code) => (code < 0 ? -1 : map[code])), levels, ...(coding && { coding }) };
}

/** The factor on `rows`, where it must not be missing, without the levels that no longer occur. */
export function factorOnRows({ codes, levels, coding }: Factor, rows: Int32Array): Factor {
  const map = new Int32Array(levels.length);
  for (let i = 0; i < rows.length; i++) map[codes[rows[i]]] = 1;
  const used = levels.filter((_, level) => map[level]);
  for (let level = 0, next = 0; level < map.length; level++) map[level] = map[level] ? next++ : -1;
  const result = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) result[i] = map[codes[rows[i]]];
  return { kind: "factor", codes: result, levels: used, ...(coding && { coding }) };
}

/** The labels that `interaction` joined. */
export function partsOfInteraction(label: string): string[] {
  return Array.from(`${label}:`.matchAll(/((?:[^:\\]|\\.)*):/gs), ([, part]) => part.replace(/\\(.)/gs, "$1"));
}

/** The combinations that occur, labelled "a:b". A colon inside a label is escaped, so that labels stay distinct. */
export function interaction(factors: readonly FactorColumn[]): FactorColumn {
  if (factors.length === 1) return factors[0];
  const escaped = factors.map((factor) => ({
    ...factor,
    levels: factor.levels.map((level) => level.replace(/[:\\]/g, "\\$&")),
  }));
  return escaped.reduce((outer, inner) => {
    const width = inner.levels.length;
    const pairs = Float64Array.from(outer.codes, (code, i) =>
      code < 0 || inner.codes[i] < 0 ? Number.NaN : code * width + inner.codes[i],
    );
    const { codes, levels } = toFactor(numeric(pairs), "");
    const label = (pair: number): string => `${outer.levels[Math.floor(pair / width)]}:${inner.levels[pair % width]}`;
    return { kind: "factor", codes, levels: levels.map((pair) => label(Number(pair))) };
  });
}
