import { type Column, type FactorColumn, GlmmError } from "@glmm-select/core";
import { type Literal, labelOfLiteral } from "./invocation.js";
import { numbersBehind, writtenLabels } from "./labels.js";
import { numeric, recode, toFactor, toNumbers, type Value } from "./values.js";

type Operation = (a: number, b: number) => number;

const unlessMissing =
  (test: (a: number, b: number) => boolean): Operation =>
  (a, b) =>
    Number.isNaN(a) || Number.isNaN(b) ? Number.NaN : Number(test(a, b));

const ARITHMETIC = new Map<string, Operation>([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["^", (a, b) => (b === 2 ? a * a : a ** b)],
  ["%%", (a, b) => a - b * Math.floor(a / b)],
  ["%/%", (a, b) => Math.floor(a / b)],
]);

const TESTS = new Map<string, Operation>([
  ["==", unlessMissing((a, b) => a === b)],
  ["!=", unlessMissing((a, b) => a !== b)],
  ["<", unlessMissing((a, b) => a < b)],
  ["<=", unlessMissing((a, b) => a <= b)],
  [">", unlessMissing((a, b) => a > b)],
  [">=", unlessMissing((a, b) => a >= b)],
  // One side can settle "and" and "or" although the other is missing.
  ["&", (a, b) => (a === 0 || b === 0 ? 0 : Number.isNaN(a + b) ? Number.NaN : 1)],
  ["|", (a, b) => (a || b ? 1 : a + b)],
]);

function codesAsNumbers({ codes }: FactorColumn): Float64Array {
  return Float64Array.from(codes, (code) => (code < 0 ? Number.NaN : code));
}

function asWritten(value: Value, name: string): FactorColumn {
  return value.kind === "numeric" && value.decimals ? writtenLabels(value) : toFactor(value, name);
}

/** Two columns as numbers that are equal where their labels are. */
function commonCodes(left: FactorColumn, right: FactorColumn): Float64Array[] {
  const levels = [...new Set([...left.levels, ...right.levels])];
  return [left, right].map((factor) => codesAsNumbers(recode(factor, levels)));
}

function applyToRows(operation: Operation, a: Float64Array, b: Float64Array): Float64Array {
  const values = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) values[i] = operation(a[i], b[i]);
  return values;
}

/** `names` spell the two operands, for messages. */
export function applyOperator(operator: string, left: Value, right: Value, names: readonly [string, string]): Column {
  const operation = ARITHMETIC.get(operator) ?? TESTS.get(operator);
  if (!operation) {
    throw new GlmmError(
      "invalid-term",
      `"${operator}" has no meaning between ${names.join(" and ")}.`,
      "Use it outside the call.",
    );
  }
  const isText = (value: Value, other: Value): boolean =>
    value.kind === "factor" && !(value.numbers && other.kind === "numeric");
  const comparesText = (operator === "==" || operator === "!=") && (isText(left, right) || isText(right, left));
  const [a, b] = comparesText
    ? commonCodes(asWritten(left, names[0]), asWritten(right, names[1]))
    : [toNumbers(left, names[0]), toNumbers(right, names[1])];
  const values = applyToRows(operation, a, b);
  return TESTS.has(operator) ? { kind: "logical", values } : numeric(values);
}

export function isAmong(value: Value, name: string, choices: readonly Literal[]): Column {
  const factor = asWritten(value, name);
  const [labels, numbers] = [new Set(choices.map(labelOfLiteral)), numbersBehind(value, factor)];
  const found = factor.levels.map((level, k) =>
    Number(labels.has(level) || (numbers !== null && choices.includes(numbers[k]))),
  );
  return { kind: "logical", values: codesAsNumbers(factor).map((code) => found[code] ?? Number.NaN) };
}
