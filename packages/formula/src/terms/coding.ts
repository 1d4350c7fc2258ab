import { indices, once, take } from "@glmm-select/core";
import { type Basis, type Factor, toNumbers, type Value } from "../evaluate/values.js";
import { refuseOverLimit } from "../limits.js";
import { labelOf, type Product } from "./terms.js";

/** One variable on the rows in use: numeric columns, or a factor to be coded. */
export type Variable = Factor | Basis;

/** How a term is coded, apart from any data. */
export interface TermCoding {
  /** Empty for the intercept. */
  readonly variables: Product;
  /** For each variable that is a factor: whether it takes contrasts, rather than a column for every level. */
  readonly contrasts: readonly boolean[];
}

export interface DesignColumn {
  /** As R prints it. */
  readonly name: string;
  /** Its place among all the columns of its term, which stays the same when others are dropped. */
  readonly position: number;
  /** Those of an indicator among many are written when they are first read. */
  readonly values: Float64Array;
  /** For such a column: it marks the rows whose code is `level`. A copy of the column does not have this. */
  readonly marks?: { readonly codes: Int32Array; readonly level: number };
}

export interface Term extends TermCoding {
  readonly label: string;
  /** True for a main effect that is one numeric column. */
  readonly plain: boolean;
  /** The variables that are factors. */
  readonly factors: readonly string[];
  readonly columns: readonly DesignColumn[];
}

/** The rows in use, or null for all of them in order, which needs no copies. */
export type RowChoice = Int32Array | null;

export function onRows(values: Float64Array, rows: RowChoice): Float64Array {
  return rows ? take(values, rows) : values;
}

export function basisOnRows(value: Value, name: string, rows: RowChoice): Basis {
  if (value.kind === "basis") return { ...value, columns: value.columns.map((column) => onRows(column, rows)) };
  return { kind: "basis", columns: [onRows(toNumbers(value, name), rows)], suffixes: [""] };
}

/**
 * R's rule: a factor in a term takes contrasts if the rest of the term lies within an earlier term.
 * Without an intercept, the first factor among the main effects keeps all its levels.
 */
export function chooseCodings(
  products: readonly Product[],
  intercept: boolean,
  isFactor: (name: string) => boolean,
): TermCoding[] {
  const containing = new Map<string, Product[]>();
  let spansConstant = intercept;
  const codings = products.map((variables) => {
    const contrasts = variables.map((variable) => {
      if (!isFactor(variable)) return false;
      const rest = variables.filter((other) => other !== variable);
      if (rest.length === 0) return spansConstant;
      return (containing.get(rest[0]) ?? []).some((earlier) => rest.every((other) => earlier.includes(other)));
    });
    spansConstant ||= variables.length === 1 && isFactor(variables[0]);
    for (const variable of variables) {
      const list = containing.get(variable) ?? [];
      list.push(variables);
      containing.set(variable, list);
    }
    return { variables, contrasts };
  });
  return intercept ? [{ variables: [], contrasts: [] }, ...codings] : codings;
}

function widthOf(variable: Variable, contrast: boolean): number {
  if (variable.kind === "basis") return variable.columns.length;
  if (contrast && variable.coding) return variable.coding(variable.levels).suffixes.length;
  return variable.levels.length - Number(contrast);
}

export function termWidth({ variables, contrasts }: TermCoding, lookUp: (name: string) => Variable): number {
  return variables.reduce((width, name, v) => width * widthOf(lookUp(name), contrasts[v]), 1);
}

function indicator(codes: Int32Array, level: number): Float64Array {
  const values = new Float64Array(codes.length);
  for (let i = 0; i < codes.length; i++) if (codes[i] === level) values[i] = 1;
  return values;
}

/** From this many levels on, a factor's indicators stay as its codes until they are needed. */
const MANY_LEVELS = 24;

/** The factor of which the term is just the indicators, if there are many. */
export function sparseFactorOf(
  { variables, contrasts }: TermCoding,
  lookUp: (name: string) => Variable,
): Factor | null {
  const variable = variables.length === 1 ? lookUp(variables[0]) : null;
  if (variable?.kind !== "factor" || (contrasts[0] && variable.coding)) return null;
  return variable.levels.length >= MANY_LEVELS ? variable : null;
}

export function refuseLargeDesign(rows: number, width: number): void {
  const subject = `The design's size, ${rows} rows by ${width} columns,`;
  refuseOverLimit("designCells", rows * width, subject, "Use fewer interactions or factor levels.");
}

function sparseColumn(name: string, { codes, levels }: Factor, position: number, level: number): DesignColumn {
  let written: Float64Array | undefined;
  const column = {
    name: name + levels[level],
    position,
    get values(): Float64Array {
      if (!written) refuseLargeDesign(codes.length, levels.length);
      written ??= indicator(codes, level);
      return written;
    },
  };
  return Object.defineProperty(column, "marks", { value: { codes, level } });
}

function productOf(parts: readonly Float64Array[], rowCount: number): Float64Array {
  if (parts.length === 1) return parts[0];
  const values = new Float64Array(rowCount).fill(1);
  for (const part of parts) for (let i = 0; i < rowCount; i++) values[i] *= part[i];
  return values;
}

/** The term's columns at `positions` (by default all), the first variable changing fastest. */
export function buildTerm(
  coding: TermCoding,
  lookUp: (name: string) => Variable,
  rowCount: number,
  positions?: readonly number[],
): Term {
  const { variables, contrasts } = coding;
  const widths = variables.map((name, v) => widthOf(lookUp(name), contrasts[v]));
  const sparse = sparseFactorOf(coding, lookUp);
  const columns = (positions ?? indices(termWidth(coding, lookUp))).map((position) => {
    if (sparse) return sparseColumn(variables[0], sparse, position, position + Number(contrasts[0]));

    let remaining = position;
    const parts = variables.map((name, v) => {
      const variable = lookUp(name);
      const width = widths[v];
      const part = remaining % width;
      remaining = (remaining - part) / width;
      if (variable.kind === "basis") return { name: name + variable.suffixes[part], values: variable.columns[part] };
      if (contrasts[v] && variable.coding) {
        const { suffixes, column } = variable.coding(variable.levels);
        return { name: name + suffixes[part], values: take(column(part), variable.codes) };
      }
      const level = part + Number(contrasts[v]);
      return { name: name + variable.levels[level], values: indicator(variable.codes, level) };
    });
    const values = productOf(
      parts.map((part) => part.values),
      rowCount,
    );
    return { name: labelOf(parts.map((part) => part.name)), position, values };
  });
  const factors = variables.filter((name) => lookUp(name).kind === "factor");
  const plain = variables.length === 1 && factors.length === 0 && columns.length === 1;
  return { label: labelOf(variables), variables, contrasts, plain, factors, columns };
}

/** The columns of all the terms, in order. */
export function columnsOf(terms: readonly Term[]): DesignColumn[] {
  const columns: DesignColumn[] = [];
  for (const term of terms) for (const column of term.columns) columns.push(column);
  return columns;
}

/** Each row's column within a term of unwritten indicators, or -1 for none. Null for any other term. @internal */
export function markedColumns({ columns }: Term): Int32Array | null {
  const codes = columns[0]?.marks?.codes;
  if (!codes || columns.some(({ marks }) => marks?.codes !== codes)) return null;
  const columnOf = new Int32Array(codes.reduce((most, code) => Math.max(most, code), 0) + 1).fill(-1);
  for (const [j, { marks }] of columns.entries()) columnOf[marks?.level ?? 0] = j;
  return codes.map((code) => columnOf[code]);
}

/**
 * The columns of some terms, read only on demand. `marked` makes that needless where they are unwritten indicators.
 * @internal
 */
export function lazyColumns(terms: readonly Term[]): {
  readonly columns: Float64Array[];
  readonly marked?: Int32Array;
} {
  const columns = once(() => columnsOf(terms).map(({ values }) => values));
  return {
    get columns() {
      return columns();
    },
    marked: (terms.length === 1 && markedColumns(terms[0])) || undefined,
  };
}
