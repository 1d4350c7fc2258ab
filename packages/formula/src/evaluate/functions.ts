import { dot, indices, normalQuantile, sum } from "@glmm-select/core";
import { HASH_PARAMETERS, hashColumns } from "../hashing/columns.js";
import { isPlainNumber } from "../table/strays.js";
import { naturalSpline, polynomialSpline } from "./b-splines.js";
import { cut, factor, ifElse, relevel } from "./categories.js";
import { dummy, factorOrOrdered, ordered, withContrast } from "./contrasts.js";
import { asDate } from "./dates.js";
import { AVE_PARAMETERS, ave } from "./group-means.js";
import type { Invocation } from "./invocation.js";
import { orthogonalPolynomials, orthogonalRecurrence } from "./polynomial.js";
import { spline } from "./spline.js";
import { isMissing, labelsOf, numberedBasis, numeric, type Value } from "./values.js";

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

/** To the nearer candidate as doubles, and on a tie to the even one, which is R's rule. */
function round(call: Invocation): Value {
  const unit = 10 ** Number(call.literal("digits", 0));
  const nearest = (x: number): number => {
    const below = Math.floor(x * unit);
    const [down, up] = [x - below / unit, (below + 1) / unit - x];
    return (down < up || (down === up && below % 2 === 0) ? below : below + 1) / unit;
  };
  return numeric(call.numbers("x").map(nearest));
}

function scale(call: Invocation): Value {
  const x = call.numbers("x");
  const [centre, spread] = call.learn(x, (present) => {
    const [shift, divisor] = [call.literal("center", true), call.literal("scale", true)];
    if (typeof shift === "string" || typeof divisor === "string") {
      call.refuse("has text for its center or scale", "Give TRUE, FALSE or a number.");
    }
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
  return numberedBasis(columns);
}

/** Text gives the numbers that it spells, where R would give the positions of its levels. */
function asNumeric(call: Invocation): Value {
  const x = call.value("x");
  if (x.kind !== "factor" || !x.levels.every(isPlainNumber)) return numeric(call.numbers("x"));
  const numbers = x.levels.map(Number);
  return numeric(Float64Array.from(x.codes, (code) => numbers[code] ?? Number.NaN));
}

function isNa(call: Invocation): Value {
  const x = call.value("x");
  const rows = (labelsOf(x)?.codes ?? (x.kind === "basis" ? x.columns[0] : call.numbers("x"))).length;
  return { kind: "logical", values: new Float64Array(rows).map((_, row) => Number(isMissing(x, row))) };
}

export const FUNCTIONS: ReadonlyMap<string, FormulaFunction> = new Map(
  Object.entries<FormulaFunction>({
    I: { parameters: ["x"], run: (call) => call.value("x") },
    factor: { parameters: ["x", "levels", "labels", "ordered"], run: factorOrOrdered },
    ordered: { parameters: ["x", "levels", "labels"], run: ordered },
    "as.ordered": { parameters: ["x"], run: ordered },
    C: { parameters: ["object", "contr", "how.many", "base"], run: withContrast },
    dummy: { parameters: ["f", "levelsToKeep"], run: dummy },
    "as.factor": { parameters: ["x"], run: factor },
    "as.numeric": { parameters: ["x"], run: asNumeric },
    "as.Date": { parameters: ["x", "format", "origin"], run: asDate },
    relevel: { parameters: ["x", "ref"], run: relevel },
    cut: { parameters: ["x", "breaks", "right"], run: cut },
    scale: { parameters: ["x", "center", "scale"], run: scale },
    poly: { parameters: ["x", "degree", "raw"], run: poly },
    s: { parameters: ["x", "k"], run: spline },
    ns: { parameters: ["x", "df", "knots", "intercept", "Boundary.knots"], run: naturalSpline },
    bs: { parameters: ["x", "df", "knots", "degree", "intercept", "Boundary.knots"], run: polynomialSpline },
    hash: { parameters: HASH_PARAMETERS, run: hashColumns },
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
    round: { parameters: ["x", "digits"], run: round },
    qlogis: elementwise((p) => Math.log(p / (1 - p))),
    qnorm: elementwise(normalQuantile),
    pmin: pairwise(Math.min),
    pmax: pairwise(Math.max),
    ave: { parameters: AVE_PARAMETERS, run: ave },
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
