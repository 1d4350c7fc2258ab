// The columns of the data behind a design's fixed terms, and what a grid of reference rows needs to know of each.

import { type Column, type FactorColumn, indices, isGlmmError, sum, Table, take } from "@glmm-select/core";
import { applyRecipe, type Design, type Formula, parseFormula, quoteName } from "@glmm-select/formula";
import type { Input, Reading } from "./types.js";

/** How many arguments of a function are inputs, if not all. Those of C() go on to name a contrast, and a grid holds ave() at its mean. */
const INPUT_ARGUMENTS = new Map([
  ["C", 1],
  ["ave", 0],
]);

function namesIn(expression: Formula["fixed"]): string[] {
  switch (expression.kind) {
    case "name":
      return [expression.name];
    case "brackets":
      return namesIn(expression.inner);
    case "unary":
      return namesIn(expression.operand);
    case "call":
      return expression.arguments.slice(0, INPUT_ARGUMENTS.get(expression.name)).flatMap(({ value }) => namesIn(value));
    case "chain":
      return [expression.first, ...expression.rest.map(({ operand }) => operand)].flatMap(namesIn);
    default:
      return [];
  }
}

export function readingsOf({ fixed, offsets }: Design): Reading[] {
  return [...new Set([...fixed.flatMap(({ variables }) => variables), ...offsets])].map((variable) => {
    const names = new Set(namesIn(parseFormula(`~ I(${variable})`).fixed));
    const isColumn = (name: string): boolean => name !== "pi" || variable === "pi";
    return { variable, inputs: [...names].filter(isColumn) };
  });
}

/** The columns of a factor's main effect at each of its levels, or null if the input `name` does not hold those levels. */
function codedLevels(design: Design, variable: string, name: string, positions?: number[]): Float64Array[] | null {
  const levels = design.levels.get(variable) ?? [];
  const column: Column = { kind: "factor", codes: Int32Array.from(levels.keys()), levels, isDeclared: true };
  const term = {
    variables: [variable],
    contrasts: [Boolean(positions)],
    positions: positions ?? indices(levels.length),
  };
  const recipe = {
    fixed: [term],
    offsets: [],
    random: [],
    factors: [{ variable, levels }],
    constants: design.constants,
  };
  try {
    return [...applyRecipe(recipe, new Table([name], levels.length, () => column)).fixed];
  } catch (error) {
    if (isGlmmError(error)) return null;
    throw error;
  }
}

/** Whether the factor has the input's own labels for levels, as factor(x) has and cut(x, 3) has not. */
function keepsLabels(design: Design, { variable, inputs }: Reading): boolean {
  if (inputs.length !== 1 || !design.levels.has(variable)) return false;
  if (variable === quoteName(inputs[0])) return true;
  return codedLevels(design, variable, inputs[0])?.every((column, level) => column[level] === 1) ?? false;
}

/** Each row's level, read back from the factor's main effect. Without one, they are all missing. */
function codesOf(design: Design, variable: string, name: string): Int32Array {
  const codes = new Int32Array(design.rows.length).fill(-1);
  const term = design.fixed.find(({ variables }) => variables.length === 1 && variables[0] === variable);
  if (!term || term.columns.length === 0) return codes;
  const positions = term.columns.map(({ position }) => position);
  const coded = codedLevels(design, variable, name, term.contrasts[0] ? positions : undefined) ?? [];
  const keyOf = (columns: readonly Float64Array[], i: number): number =>
    columns.reduce((key, column, j) => key + Math.sqrt(j + 2) * column[i], 0);
  const levelOf = new Map(Array.from(coded[0] ?? [], (_, level) => [keyOf(coded, level), level]));
  const columns = term.columns.map(({ values }) => values);
  return codes.map((_, i) => levelOf.get(keyOf(columns, i)) ?? -1);
}

/** An input that is a term of its own, or a factor's labels, can be read back from the design's columns. */
function recovered(design: Design, name: string, factor: string | undefined): Column | undefined {
  const term = design.fixed.find(({ plain, label }) => plain && label === quoteName(name));
  if (term) return { kind: "numeric", values: term.columns[0].values };
  if (factor === undefined) return undefined;
  return { kind: "factor", codes: codesOf(design, factor, name), levels: design.levels.get(factor) ?? [] };
}

/** On `rows`, with only `levels` if they are given, and otherwise those that occur. */
function factorOn(column: Column, rows: Int32Array, levels?: readonly string[]): FactorColumn {
  const source = column.kind === "numeric" ? (column.labels ?? column) : column;
  const spell = (value: number): string => (column.kind === "logical" ? (value ? "TRUE" : "FALSE") : String(value));
  const labels = Array.from(rows, (row) =>
    source.kind === "factor" ? source.levels[source.codes[row]] : spell(source.values[row]),
  );
  const present = new Set(labels);
  const own = levels ?? (source.kind === "factor" ? source.levels : ["FALSE", "TRUE"]).filter((l) => present.has(l));
  const codeOf = new Map(own.map((level, code) => [level, code]));
  return { kind: "factor", codes: Int32Array.from(labels, (label) => codeOf.get(label) ?? -1), levels: own };
}

/** A column that mixes numbers and words refuses to give its numbers. */
function hasNumbers(column: Column): column is Exclude<Column, FactorColumn> {
  try {
    return column.kind !== "factor" && column.values.length >= 0;
  } catch (error) {
    if (isGlmmError(error)) return false;
    throw error;
  }
}

function onRows(column: Column, rows: Int32Array, levels?: readonly string[]): Column {
  if (!hasNumbers(column)) return factorOn(column, rows, levels);
  const values = take(column.values, rows);
  if (column.kind === "logical" || !levels) return { kind: column.kind, values };
  return { kind: "numeric", values, labels: factorOn(column, rows, levels) };
}

/** The inputs that are known, on the design's rows. Numbers that the formula makes a factor have its levels as labels. */
export function inputsOf(design: Design, readings: readonly Reading[], table?: Table): Map<string, Column> {
  // Rows that share an outcome are repeated or centred, and have no grid.
  if (design.strata !== undefined || design.predictors) return new Map();
  const factors = new Map(
    readings.filter((own) => keepsLabels(design, own)).map((own) => [own.inputs[0], own.variable]),
  );
  const inOrder = Int32Array.from(design.rows.keys());
  return new Map(
    [...new Set(readings.flatMap(({ inputs }) => inputs))].flatMap((name): [string, Column][] => {
      const factor = factors.get(name);
      const levels = factor === undefined ? undefined : design.levels.get(factor);
      const own = recovered(design, name, factor);
      // The caller may have changed the data since, so numbers come from the design where it has them.
      const given =
        own?.kind !== "numeric" && table?.rowCount === design.rowCount && table.has(name) && table.column(name);
      const column = given || own;
      return column ? [[name, onRows(column, given ? design.rows : inOrder, levels)]] : [];
    }),
  );
}

function isMissing(column: Column, row: number): boolean {
  const source = column.kind === "numeric" ? (column.labels ?? column) : column;
  return source.kind === "factor" ? source.codes[row] < 0 : !Number.isFinite(source.values[row]);
}

/**
 * The dropped rows that have every input, such as a trial's missed visits. They count in a covariate's mean, which
 * then does not depend on who dropped out. There are none if some complete row was left out too, as by a subset.
 */
export function unobservedRows(design: Design, readings: readonly Reading[], table?: Table): number[] {
  const { droppedRows, rows, rowCount } = design;
  if (table?.rowCount !== rowCount || droppedRows.length === 0 || rows.length + droppedRows.length !== rowCount)
    return [];
  const columnsOf = (names: readonly string[]): Column[] =>
    names.filter((name) => table.has(name)).map((name) => table.column(name));
  const { response } = parseFormula(design.formula);
  const inputs = columnsOf(readings.flatMap((own) => own.inputs));
  const others = columnsOf(
    [...(response ? [response] : []), ...design.random.flatMap((block) => block.groupVariables)].flatMap(namesIn),
  );
  const found = droppedRows.filter((row) => !inputs.some((column) => isMissing(column, row)));
  return found.every((row) => others.some((column) => isMissing(column, row))) ? found : [];
}

/** `further` values count in the mean alone. */
export function summarize(name: string, column: Column, further: () => ArrayLike<number>): Input {
  const { kind } = column;
  if (column.kind === "factor") return { name, kind, levels: column.levels };
  const values = column.values.filter(Number.isFinite);
  if (values.length === 0) return { name, kind };
  const least = values.reduce((a, b) => Math.min(a, b), Infinity);
  const most = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const ends = [...new Set([least, most])];
  if (column.kind === "logical") return { name, kind, levels: ends.map((value) => (value ? "TRUE" : "FALSE")) };
  const isBinary = values.every((value) => value === least || value === most);
  const levels = column.labels?.levels ?? (isBinary ? ends.map(String) : undefined);
  const others = levels ? [] : further();
  const found = (sum(values) + sum(others)) / (values.length + others.length);
  // A centred column has a mean of zero, whatever its rounding leaves.
  const mean = Math.abs(found) < 1e-9 * (most - least) ? 0 : found;
  return { name, kind, ...(levels && { levels }), numbers: { mean, least, most } };
}
