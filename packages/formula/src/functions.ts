import { dot, indices, normalQuantile, suggestName, sum } from "@glmm-select/core";
import { type Invocation, labelOfLiteral } from "./invocation.js";
import { orthogonalPolynomials, orthogonalRecurrence } from "./polynomial.js";
import { isMissing, numeric, recode, toFactor, type Value } from "./values.js";

export interface FormulaFunction {
  readonly parameters: readonly string[];
  run(call: Invocation): Value;
}

function elementwise(f: (x: number) => number): FormulaFunction {
  return { parameters: ["x"], run: (call) => numeric(call.numbers("x").map(f)) };
}

function pairwise(f: (x: number, y: number) => number): FormulaFunction {
  return {
    parameters: ["x", "y"],
    run(call) {
      const y = call.numbers("y");
      return numeric(call.numbers("x").map((x, i) => f(x, y[i])));
    },
  };
}

/** Missing values are always left out, so `na.rm` is allowed only as TRUE. */
function statistic(f: (x: Float64Array) => number): FormulaFunction {
  return {
    parameters: ["x", "na.rm"],
    run(call) {
      if (!call.literal("na.rm", true)) call.refuse("always leaves out missing values", "Remove na.rm.");
      const x = call.numbers("x");
      return numeric(new Float64Array(x.length).fill(call.learn(x, (present) => [f(present)])[0]));
    },
  };
}

const mean = (x: Float64Array): number => sum(x) / x.length;

function spreadAround(x: Float64Array, centre: number): number {
  const centred = x.map((value) => value - centre);
  return Math.sqrt(dot(centred, centred) / (x.length - 1));
}

function median(x: Float64Array): number {
  const sorted = x.toSorted();
  return (sorted[Math.floor((x.length - 1) / 2)] + sorted[Math.floor(x.length / 2)]) / 2;
}

function roundHalfToEven(x: number): number {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

function scale(call: Invocation): Value {
  const x = call.numbers("x");
  const [centre, spread] = call.learn(x, (present) => {
    const [shift, divisor] = [call.literal("center", true), call.literal("scale", true)];
    const at = shift === true ? mean(present) : Number(shift);
    return [at, divisor === true ? spreadAround(present, at) : divisor === false ? 1 : Number(divisor)];
  });
  if (!(spread > 0)) call.refuse("would divide by zero", "Remove this constant column from the formula.");
  return numeric(x.map((value) => (value - centre) / spread));
}

function poly(call: Invocation): Value {
  const x = call.numbers("x");
  const degree = Number(call.literal("degree", 1));
  if (!(Number.isInteger(degree) && degree >= 1 && degree <= 25))
    call.refuse("has no usable degree", "Give one from 1 to 25.");
  const degrees = indices(degree, 1);
  const learn = (present: Float64Array): number[] =>
    new Set(present).size > degree
      ? orthogonalRecurrence(present, degree)
      : call.refuse("has too few distinct values for its degree", "Lower the degree.");
  const columns = call.literal("raw", false)
    ? degrees.map((power) => x.map((value) => value ** power))
    : orthogonalPolynomials(x, call.learn(x, learn));
  return degree === 1 ? numeric(columns[0]) : { kind: "basis", columns, suffixes: degrees.map(String) };
}

function factor(call: Invocation): Value {
  const column = toFactor(call.value("x"), call.text);
  return call.has("levels") ? recode(column, [...new Set(call.literals("levels").map(labelOfLiteral))]) : column;
}

function relevel(call: Invocation): Value {
  const column = toFactor(call.value("x"), call.text);
  const reference = labelOfLiteral(call.literals("ref")[0]);
  // Only the training rows have to contain the reference level.
  call.learn(new Float64Array(0), () =>
    column.levels.includes(reference)
      ? []
      : call.refuse(`finds no level "${reference}"`, suggestName(reference, column.levels)),
  );
  return recode(column, [reference, ...column.levels.filter((level) => level !== reference)]);
}

function cut(call: Invocation): Value {
  const breaks = call
    .literals("breaks")
    .map(Number)
    .sort((a, b) => a - b);
  if (breaks.length < 2 || breaks.some(Number.isNaN))
    call.refuse("needs its break points", "List them, as in c(0, 10, Inf).");
  const text = breaks.map((point) => String(point).replace("Infinity", "Inf"));
  const codes = Int32Array.from(call.numbers("x"), (x) => Math.max(-1, breaks.findIndex((point) => x <= point) - 1));
  return { kind: "factor", codes, levels: text.slice(1).map((upper, i) => `(${text[i]},${upper}]`) };
}

function ifElse(call: Invocation): Value {
  const [test, yes, no] = [call.numbers("test"), call.numbers("yes"), call.numbers("no")];
  return numeric(test.map((holds, i) => (Number.isNaN(holds) ? holds : holds ? yes[i] : no[i])));
}

function isNa(call: Invocation): Value {
  const x = call.value("x");
  const rows = x.kind === "factor" ? x.codes.length : x.kind === "basis" ? x.columns[0].length : x.values.length;
  return { kind: "logical", values: new Float64Array(rows).map((_, row) => Number(isMissing(x, row))) };
}

export const FUNCTIONS: ReadonlyMap<string, FormulaFunction> = new Map(
  Object.entries<FormulaFunction>({
    I: { parameters: ["x"], run: (call) => call.value("x") },
    factor: { parameters: ["x", "levels"], run: factor },
    "as.factor": { parameters: ["x"], run: factor },
    "as.numeric": elementwise((x) => x),
    relevel: { parameters: ["x", "ref"], run: relevel },
    cut: { parameters: ["x", "breaks"], run: cut },
    scale: { parameters: ["x", "center", "scale"], run: scale },
    poly: { parameters: ["x", "degree", "raw"], run: poly },
    ifelse: { parameters: ["test", "yes", "no"], run: ifElse },
    "is.na": { parameters: ["x"], run: isNa },
    log: {
      parameters: ["x", "base"],
      run(call) {
        const divisor = call.has("base") ? Math.log(Number(call.literals("base")[0])) : 1;
        return numeric(call.numbers("x").map((x) => Math.log(x) / divisor));
      },
    },
    log2: elementwise(Math.log2),
    log10: elementwise(Math.log10),
    log1p: elementwise(Math.log1p),
    exp: elementwise(Math.exp),
    sqrt: elementwise(Math.sqrt),
    abs: elementwise(Math.abs),
    sign: elementwise(Math.sign),
    sin: elementwise(Math.sin),
    cos: elementwise(Math.cos),
    tan: elementwise(Math.tan),
    asin: elementwise(Math.asin),
    asinh: elementwise(Math.asinh),
    tanh: elementwise(Math.tanh),
    floor: elementwise(Math.floor),
    ceiling: elementwise(Math.ceil),
    round: elementwise(roundHalfToEven),
    qlogis: elementwise((p) => Math.log(p / (1 - p))),
    qnorm: elementwise(normalQuantile),
    pmin: pairwise(Math.min),
    pmax: pairwise(Math.max),
    mean: statistic(mean),
    median: statistic(median),
    sd: statistic((x) => spreadAround(x, mean(x))),
    min: statistic((x) => x.reduce((a, b) => Math.min(a, b), Infinity)),
    max: statistic((x) => x.reduce((a, b) => Math.max(a, b), -Infinity)),
  }),
);

export function isFunctionName(name: string): boolean {
  return FUNCTIONS.has(name);
}
