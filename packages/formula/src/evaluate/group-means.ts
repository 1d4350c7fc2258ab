// ave(x, g): each group's mean of x. Beside x itself, it parts the effect between groups from that within them (Mundlak 1978).
import { sum } from "@glmm-select/core";
import { print } from "../syntax/expression.js";
import type { Invocation } from "./invocation.js";
import { type Factor, interaction, numeric, partsOfInteraction, recode, toNumbers, type Value } from "./values.js";

const GROUPS = ["group", "group2", "group3", "group4"];

export const AVE_PARAMETERS = ["x", ...GROUPS];

/** A basis of one column, such as poly(x, 1), counts as that column. */
function numbersOf(call: Invocation): Float64Array {
  const x = call.value("x");
  return x.kind === "basis" && x.columns.length === 1 ? x.columns[0] : toNumbers(x, print(call.expression("x")));
}

/** By level, the mean of the values that are present, or NaN for none. */
function meansBy({ codes, levels }: Factor, x: Float64Array): Float64Array {
  const [totals, counts] = [new Float64Array(levels.length), new Float64Array(levels.length)];
  for (let i = 0; i < x.length; i++) {
    if (codes[i] < 0 || Number.isNaN(x[i])) continue;
    totals[codes[i]] += x[i];
    counts[codes[i]]++;
  }
  return totals.map((total, level) => total / counts[level]);
}

/**
 * In new rows a known group keeps its mean from the training rows, and a new one has that of its own rows. Without the
 * grouping column, every row has the overall mean.
 */
export function ave(call: Invocation): Value {
  const [overall] = call.remember("mean", () => {
    const present = numbersOf(call).filter((value) => !Number.isNaN(value));
    return [sum(present) / present.length];
  });
  const parameters = GROUPS.filter((name) => call.has(name));
  if (parameters.length === 0 || parameters.some((name) => call.isAbsent(name))) return call.filled(overall);

  const own = parameters.map((name) => call.groups(name));
  const known = call.learnLabels(interaction(own).levels);
  const partsOf = (k: number): string[] =>
    own.length > 1 ? known.map((level) => partsOfInteraction(level)[k]) : known;
  const groups = interaction(own.map((factor, k) => call.asKnown(parameters[k], factor, partsOf(k))));
  const fresh = meansBy(groups, numbersOf(call));
  const learnt = call.remember("group means", () => [...fresh]);
  const places = recode(groups, known).codes;
  const meanOf = (code: number, i: number): number => {
    const trained = learnt[places[i]] ?? Number.NaN;
    return Number.isNaN(trained) ? (fresh[code] ?? Number.NaN) : trained;
  };
  return numeric(Float64Array.from(groups.codes, meanOf));
}
