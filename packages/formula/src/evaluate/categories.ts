// The functions of a formula that make factors.
import { FactorBuilder, type FactorColumn, indices, suggestName } from "@glmm-select/core";
import { type Invocation, labelOfLiteral, levelNamed } from "./invocation.js";
import { type Factor, numeric, recode, toNumbers, type Value } from "./values.js";

const MOST_INTERVALS = 1000;

export function factor(call: Invocation): Factor {
  const given = call.factor("x");
  const column = call.has("levels")
    ? recode(given, [...new Set(call.literals("levels").map((level) => levelNamed(level, given)))])
    : given;
  const declared = call.has("levels") && { isDeclared: true };
  if (!call.has("labels")) return { ...column, ...declared };
  const levels = call.learnLabels(column.levels);
  const labels = call.literals("labels").map(labelOfLiteral);
  if (labels.length !== levels.length) call.refuse(`has ${levels.length} levels`, "Give one label for each.");
  return { ...recode({ ...recode(column, levels), levels: labels }, [...new Set(labels)]), ...declared };
}

export function relevel(call: Invocation): Value {
  const column = call.factor("x");
  const reference = levelNamed(call.literals("ref")[0], column);
  // Only the training rows have to contain the reference level.
  call.learn(new Float64Array(0), () =>
    column.levels.includes(reference)
      ? []
      : call.refuse(`finds no level "${reference}"`, suggestName(reference, column.levels)),
  );
  return recode(column, [reference, ...column.levels.filter((level) => level !== reference)]);
}

/** Intervals of one width, with the ends moved out by a thousandth of the range as in R. */
function evenBreaks(present: Float64Array, count: number): number[] {
  const sorted = present.toSorted();
  const [least, range] = [sorted[0], sorted[sorted.length - 1] - sorted[0]];
  return indices(count + 1).map((k) => least + range * (k / count + (k === 0 ? -0.001 : k === count ? 0.001 : 0)));
}

/** C's %g. */
function printSignificant(value: number, digits: number): string {
  if (!Number.isFinite(value)) return value > 0 ? "Inf" : "-Inf";
  // C takes an exact tie to the even digit, and JavaScript takes it away from zero.
  const isTieAboveEven = /[02468]50{30}e/.test(value.toExponential(digits + 30));
  const [mantissa, power] = (isTieAboveEven ? value * (1 - 2 ** -52) : value).toExponential(digits - 1).split("e");
  if (Number(power) >= -4 && Number(power) < digits) return String(Number(`${mantissa}e${power}`));
  return `${Number(mantissa)}e${power[0]}${power.slice(1).padStart(2, "0")}`;
}

export function cut(call: Invocation): Value {
  const x = call.numbers("x");
  const given = call.literals("breaks").map(Number);
  const isCount = given.length === 1 && Number.isInteger(given[0]) && given[0] >= 2 && given[0] <= MOST_INTERVALS;
  const breaks = isCount ? call.learn(x, (present) => evenBreaks(present, given[0])) : given.sort((a, b) => a - b);
  // R's labels: three digits, or as many more as tell the points apart.
  const text = indices(15, 3)
    .map((digits) => breaks.map((point) => printSignificant(point, digits)))
    .find((labels) => new Set(labels).size === breaks.length);
  if (!text || breaks.length < 2 || breaks.some(Number.isNaN)) {
    return call.refuse("needs distinct break points", "List them, as in c(0, 10, Inf), or give a number of intervals.");
  }
  const closesRight = call.literal("right", true);
  const above = (value: number): number => breaks.findIndex((point) => (closesRight ? value <= point : value < point));
  const levels = text.slice(1).map((upper, i) => (closesRight ? `(${text[i]},${upper}]` : `[${text[i]},${upper})`));
  return { kind: "factor", codes: Int32Array.from(x, (value) => Math.max(-1, above(value) - 1)), levels };
}

function chooseLabels(test: Float64Array, yes: FactorColumn, no: FactorColumn): FactorColumn {
  const builder = new FactorBuilder();
  const codes = Int32Array.from(test, (holds, i) => {
    const { codes: own, levels } = holds ? yes : no;
    return Number.isNaN(holds) || own[i] < 0 ? -1 : builder.code(levels[own[i]]);
  });
  return builder.finish(codes);
}

export function ifElse(call: Invocation): Value {
  const [test, yes, no] = [call.numbers("test"), call.value("yes"), call.value("no")];
  if (yes.kind === "factor" && no.kind === "factor") return chooseLabels(test, yes, no);
  const [a, b] = [toNumbers(yes, call.text), toNumbers(no, call.text)];
  return numeric(test.map((holds, i) => (Number.isNaN(holds) ? holds : holds ? a[i] : b[i])));
}
