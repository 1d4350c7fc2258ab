// s(x): centred cubic B-splines on equally spaced knots.

import { dot, indices, sum, warning } from "@glmm-select/core";
import { at, dense, symmetricEigen } from "@glmm-select/linalg";
import type { Term } from "../terms/coding.js";
import { bSplines } from "./b-splines.js";
import type { Constants, Invocation } from "./invocation.js";
import type { Value } from "./values.js";

const [FEWEST_SPLINES, MOST_SPLINES] = [4, 100];
/** A direction with less than this share of the largest sum of squares holds only rounding. */
const EMPTY = 1e-13;

/** `count` splines of x, held to the range, with the boundary knots repeated four times. */
function splines(x: Float64Array, least: number, most: number, count: number): Float64Array[] {
  const intervals = count - 3;
  const held = x.map((value) => Math.max(0, Math.min(intervals, (intervals * (value - least)) / (most - least))));
  return bSplines(held, indices(intervals + 1), 3);
}

/** The range, the number of splines, their means, and the directions in which they vary. */
function learnSplines(call: Invocation, x: Float64Array): number[] {
  const count = Number(call.literal("k", Math.min(12, Math.max(5, Math.round(Math.log2(x.length))))));
  if (!(Number.isInteger(count) && count >= FEWEST_SPLINES && count <= MOST_SPLINES)) {
    call.refuse("has no usable k", `Give a number of splines from ${FEWEST_SPLINES} to ${MOST_SPLINES}.`);
  }
  const [least, most] = [x.reduce((a, b) => Math.min(a, b), Infinity), x.reduce((a, b) => Math.max(a, b), -Infinity)];
  if (!(most > least)) call.refuse("needs values that vary", "Remove this constant column from the formula.");
  const columns = splines(x, least, most, count);
  const means = columns.map((column) => sum(column) / x.length);
  const centred = columns.map((column, j) => column.map((value) => value - means[j]));
  const { values, vectors } = symmetricEigen(dense(count, count, (i, j) => dot(centred[i], centred[j])));
  const kept = indices(count - 1).filter((j) => values[j] > EMPTY * values[0]);
  return [least, most, count, ...means, ...kept.flatMap((j) => indices(count).map((i) => at(vectors, i, j)))];
}

export function spline(call: Invocation): Value {
  const x = call.numbers("x");
  const learnt = call.learn(x, (present) => learnSplines(call, present));
  const [least, most] = learnt;
  const outside = x.reduce((total, value) => total + Number(value < least || value > most), 0);
  if (outside > 0) {
    const message = `${call.text} was fitted from ${least} to ${most}. The rows outside that range, ${outside} in all, take the value at its nearer end.`;
    call.warn(warning("outside-range", message));
  }
  const columns = rotatedSplines(x, learnt);
  return { kind: "basis", columns, suffixes: indices(columns.length, 1).map(String) };
}

function rotatedSplines(x: Float64Array, [least, most, count, ...rest]: readonly number[]): Float64Array[] {
  const raw = splines(x, least, most, count);
  return indices(rest.length / count - 1, 1).map((j) => {
    // An infinite x must not pass for the end of the range.
    const column = x.map((value) => value * 0);
    for (const [r, values] of raw.entries()) {
      const [mean, weight] = [rest[r], rest[j * count + r]];
      for (let i = 0; i < column.length; i++) column[i] += weight * (values[i] - mean);
    }
    return column;
  });
}

/** Whether the term is a lone s(x). @internal */
export function isCurve({ variables }: Pick<Term, "variables">): boolean {
  return variables.length === 1 && variables[0].startsWith("s(");
}

/** Evenly spaced values over the range that the curve `label` was fitted on, and its columns there. @internal */
export function curveGrid(
  label: string,
  constants: Constants,
  points: number,
): { x: Float64Array; columns: Float64Array[] } {
  const learnt = constants.find(({ call }) => call === label)?.values ?? [];
  const x = new Float64Array(points).map((_, k) => learnt[0] + ((learnt[1] - learnt[0]) * k) / (points - 1));
  return { x, columns: rotatedSplines(x, learnt) };
}
