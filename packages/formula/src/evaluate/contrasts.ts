// R's ways of coding a factor's levels as columns, and the functions of a formula that choose one.
import { type FactorColumn, GlmmError, indices, listNames, suggestName } from "@glmm-select/core";
import { refuseOverLimit } from "../limits.js";
import { type Expression, print } from "../syntax/expression.js";
import { factor } from "./categories.js";
import { type Invocation, levelNamed } from "./invocation.js";
import { orthogonalPolynomials, orthogonalRecurrence } from "./polynomial.js";
import { type Contrast, numeric, recode, type Value } from "./values.js";

/** Beyond this many levels the recurrence for orthogonal polynomials loses its digits. */
const MOST_POLYNOMIAL_LEVELS = 30;

/** A column for each level but one, from the suffix of column j and its entry for level i. */
function contrastOf(count: number, suffix: (j: number) => string, entry: (i: number, j: number) => number): Contrast {
  return {
    suffixes: indices(Math.max(0, count - 1)).map(suffix),
    column: (j) => new Float64Array(count).map((_, i) => entry(i, j)),
  };
}

const numbered = (j: number): string => String(j + 1);

function treatment(levels: readonly string[], base = 1): Contrast {
  const levelOf = (j: number): number => (j + 1 < base ? j : j + 1);
  return contrastOf(
    levels.length,
    (j) => levels[levelOf(j)],
    (i, j) => Number(i === levelOf(j)),
  );
}

function polynomial({ length }: readonly string[]): Contrast {
  if (length > MOST_POLYNOMIAL_LEVELS) {
    const cause = `Polynomial contrasts take at most ${MOST_POLYNOMIAL_LEVELS} levels, and a factor has ${length}.`;
    throw new GlmmError("too-large", cause, "Use poly(x, degree) on the numbers, or factor(x).");
  }
  const scores = new Float64Array(length).map((_, i) => i - (length - 1) / 2);
  const columns = orthogonalPolynomials(scores, orthogonalRecurrence(scores, length - 1));
  return { suffixes: columns.map((_, j) => [".L", ".Q", ".C"][j] ?? `^${j + 1}`), column: (j) => columns[j] };
}

interface ContrastKind {
  code(levels: readonly string[], base?: number): Contrast;
  readonly hasBase?: boolean;
}

const CONTRASTS: ReadonlyMap<string, ContrastKind> = new Map(
  Object.entries<ContrastKind>({
    "contr.treatment": { code: treatment, hasBase: true },
    "contr.SAS": { code: (levels) => treatment(levels, levels.length) },
    "contr.poly": { code: polynomial },
    "contr.sum": { code: ({ length }) => contrastOf(length, numbered, (i, j) => (i === length - 1 ? -1 : +(i === j))) },
    "contr.helmert": {
      code: ({ length }) => contrastOf(length, numbered, (i, j) => (i <= j ? -1 : i === j + 1 ? i : 0)),
    },
    "contr.sdif": {
      code: (levels) =>
        contrastOf(
          levels.length,
          (j) => `${levels[j + 1]}-${levels[j]}`,
          (i, j) => (j + 1) / levels.length - Number(i <= j),
        ),
    },
  }),
);

/** ordered(x): a factor with polynomial contrasts. */
export function ordered(call: Invocation): Value {
  return { ...factor(call), coding: polynomial };
}

/** factor(x), which is ordered(x) on request. */
export function factorOrOrdered(call: Invocation): Value {
  return call.literal("ordered", false) ? ordered(call) : factor(call);
}

function nameOf(contrast: Expression): string {
  if (contrast.kind === "string") return contrast.value;
  return contrast.kind === "name" || contrast.kind === "call" ? contrast.name : print(contrast);
}

/** C(x, contr.sum), and likewise C(x, sum), C(x, "contr.sum") and C(x, contr.sum(3)). */
export function withContrast(call: Invocation): Value {
  const column = call.factor("object");
  if (!call.has("contr")) return column;
  const given = call.expression("contr");
  const name = nameOf(given);
  const kind = CONTRASTS.get(name) ?? CONTRASTS.get(`contr.${name}`);
  if (!kind) return call.refuse(`has no contrast "${name}"`, suggestName(name, [...CONTRASTS.keys()]));
  const inner = given.kind === "call" ? call.nested(given, ["n", "base"]) : null;
  const withBase = inner?.has("base") ? inner : call;
  if (withBase.has("base") && !kind.hasBase) call.refuse("has no base level", "Use contr.treatment, or remove base.");
  // R names columns after the levels only where it is given a contrast's short or quoted name, and nothing more.
  const usesLabels = (given.kind === "string" || !CONTRASTS.has(name)) && !call.has("how.many") && !call.has("base");
  const coding = (levels: readonly string[]): Contrast => {
    const count = levels.length;
    const whole = (source: Invocation, parameter: string, fallback: number, least: number, most: number): number => {
      const value = Number(source.literal(parameter, fallback));
      if (!source.has(parameter) || (Number.isInteger(value) && value >= least && value <= most)) return value;
      return call.refuse(`has no usable ${parameter}`, `The rows in use have ${count} levels: ${listNames(levels)}.`);
    };
    if (inner) whole(inner, "n", count, count, count);
    const labels = usesLabels ? levels : indices(count).map(numbered);
    const { suffixes, column } = kind.code(labels, whole(withBase, "base", 1, 1, count));
    return { suffixes: suffixes.slice(0, whole(call, "how.many", count, 1, count - 1)), column };
  };
  return { ...column, coding };
}

function indicatorOf({ codes }: FactorColumn, level: number): Float64Array {
  return Float64Array.from(codes, (code) => (code < 0 ? Number.NaN : Number(code === level)));
}

/** lme4's dummy(f, levels): numeric indicators of those levels, by default of all but the first. */
export function dummy(call: Invocation): Value {
  const given = call.factor("f");
  const levels = call.learnLabels(given.levels);
  const column = recode(given, levels);
  const unseen = given.codes.find((code, row) => code >= 0 && column.codes[row] < 0);
  if (unseen !== undefined) {
    const cause = `${call.text} meets a level that the model never saw: "${given.levels[unseen]}".`;
    throw new GlmmError("new-level", cause, `The known levels are ${listNames(levels, 20)}.`);
  }
  const kept = call.has("levelsToKeep")
    ? call.literals("levelsToKeep").map((level) => levelNamed(level, given))
    : levels.slice(1);
  const absent = kept.find((level) => !levels.includes(level));
  if (absent !== undefined) call.refuse(`finds no level "${absent}"`, suggestName(absent, levels));
  if (kept.length === 0) call.refuse("finds only one level", "Remove this constant column from the formula.");
  refuseOverLimit("designCells", kept.length * column.codes.length, `The size of ${call.text}`, "List fewer levels.");
  const columns = kept.map((level) => indicatorOf(column, levels.indexOf(level)));
  return columns.length === 1 ? numeric(columns[0]) : { kind: "basis", columns, suffixes: kept };
}
