// Rows that follow each other in time: residual structures, and the random terms ar1() and ou().
import { GlmmError } from "@glmm-select/core";
import { factorOnRows, interaction, toFactor, type Value } from "../evaluate/values.js";
import { type Expression, print } from "../syntax/expression.js";
import { parseFormula, type RandomTerm } from "../terms/formula.js";
import type { Frame } from "./frame.js";

/** What an option such as "ar1(time | id)" says about each row. */
export interface SeriesDesign {
  /** The name before the brackets. */
  readonly structure: string;
  readonly group: string;
  /** Each row's series. */
  readonly index: Int32Array;
  /** The time as it was written, or null for `1`. */
  readonly time: string | null;
  /** The distinct times in order, and each row's position among them. */
  readonly visits: readonly string[];
  readonly visit: Int32Array;
  /** Each visit's time: its number, or for a factor its position among the declared levels. */
  readonly times: readonly number[];
}

/** The lone variable of `0 + x`, `x + 0` or `x`, or null if there is not just one. */
function loneVariable(effects: Expression): Expression | null {
  const isSum = effects.kind === "chain" && effects.rest.every(({ operator }) => operator === "+" || operator === "-");
  const summands = isSum ? [effects.first, ...effects.rest.map(({ operand }) => operand)] : [effects];
  const variables = summands.filter(({ kind }) => kind !== "number");
  return variables.length === 1 ? variables[0] : null;
}

/** @internal */
export function parseSeries(source: string): RandomTerm & { readonly time: Expression | null } {
  const { random, fixed, offsets } = parseFormula(`~ ${source}`);
  const [term] = random;
  const isAlone = random.length === 1 && offsets.length === 0 && fixed.kind === "chain" && fixed.rest.length === 0;
  const time = term && loneVariable(term.effects);
  if (isAlone && term.structure.arguments.length === 0 && (time || term.effects.kind === "number"))
    return { ...term, time };
  throw new GlmmError(
    "invalid-option",
    `residual is "${source}".`,
    'Write one structure, as in "ar1(time | id)" or "cs(1 | id)".',
  );
}

/** The positions of the levels in use among all that `value` has. Only declared levels leave gaps. */
export function levelPositions(value: Value, used: readonly string[]): number[] {
  if (value.kind !== "factor" || !value.isDeclared) return used.map((_, k) => k);
  const positions = new Map(value.levels.map((level, k) => [level, k]));
  return used.map((level) => positions.get(level) ?? 0);
}

/** Requires the structure's variables of `frame`, and returns what reads them once the rows are known. */
export function requireSeries(source: string, frame: Frame): (rows: Int32Array) => SeriesDesign {
  const { structure, group, groupVariables, time } = parseSeries(source);
  const series = interaction(groupVariables.map((variable) => frame.requireLabels(variable)));
  const value = time && frame.require(time);
  return (rows) => {
    const own = { structure: structure.name, group, index: factorOnRows(series, rows).codes };
    if (!time || !value) return { ...own, time: null, visits: ["1"], visit: new Int32Array(rows.length), times: [0] };
    const { codes, levels } = factorOnRows(toFactor(value, print(time)), rows);
    const times = levelPositions(value, levels);
    if (value.kind === "numeric") for (const [i, row] of rows.entries()) times[codes[i]] = value.values[row];
    return { ...own, time: print(time), visits: levels, visit: codes, times };
  };
}

/** ou(time | g) has an effect for each distinct time, as if it were written ou(0 + factor(time) | g). */
export function withTimePoints(term: RandomTerm): RandomTerm {
  const time = term.structure.name === "ou" ? loneVariable(term.effects) : null;
  if (!time) return term;
  const isFactor = time.kind === "call" && time.name === "factor";
  const points: Expression = isFactor
    ? time
    : { kind: "call", name: "factor", arguments: [{ name: null, value: time }] };
  return {
    ...term,
    effects: { kind: "chain", first: { kind: "number", value: 0 }, rest: [{ operator: "+", operand: points }] },
  };
}
