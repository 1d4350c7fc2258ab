// B-splines on any knots, and R's two regression bases of them: bs(x) and ns(x).
import { dot, indices, warning } from "@glmm-select/core";
import type { Invocation } from "./invocation.js";
import { numberedBasis, type Value } from "./values.js";

const MOST_SPLINES = 100;
const HIGHEST_DEGREE = 10;

/**
 * The B-splines on the ascending `knots`, whose ends each count degree + 1 times, or their derivatives of `order`.
 * Beyond an end they continue as the polynomials of the nearest interval.
 */
export function bSplines(x: Float64Array, knots: readonly number[], degree: number, order = 0): Float64Array[] {
  const last = knots.length - 1;
  const knot = (j: number): number => knots[Math.max(0, Math.min(last, j))];
  const columns = indices(last + degree).map(() => new Float64Array(x.length));
  const local = new Float64Array(degree + 1);
  for (let i = 0; i < x.length; i++) {
    const t = x[i];
    if (!Number.isFinite(t)) {
      for (const column of columns) column[i] = Number.NaN;
      continue;
    }
    let first = 0;
    while (first < last - 1 && t >= knots[first + 1]) first++;
    // The Cox-de Boor recurrence on the splines that are not zero at t. Its last `order` steps differentiate.
    local[0] = 1;
    for (let step = 1; step <= degree; step++) {
      const differentiates = step > degree - order;
      let carried = 0;
      for (let r = 0; r < step; r++) {
        const left = knot(first + r + 1 - step);
        const right = knot(first + r + 1);
        const share = local[r] / (right - left);
        local[r] = carried + (differentiates ? -step : right - t) * share;
        carried = (differentiates ? step : t - left) * share;
      }
      local[step] = carried;
    }
    for (let r = 0; r <= degree; r++) columns[first + r][i] = local[r];
  }
  return columns;
}

/** Quantiles that tie with an end move an eighth of the way to the next knot, as they do from R 4.3 on. */
function quantileKnots(sorted: Float64Array, count: number, least: number, most: number): number[] {
  const knots = indices(count, 1).map((k) => {
    const position = ((sorted.length - 1) * k) / (count + 1);
    const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
    return below + (position % 1) * (above - below);
  });
  const inner = knots.filter((knot) => knot > least && knot < most);
  if (inner.length === 0) return knots;
  return knots.map((knot) => knot + (Math.max(inner[0], Math.min(inner[inner.length - 1], knot)) - knot) / 8);
}

/** The knots with both ends. Without inner knots the basis has `fewest` columns. */
function learnKnots(call: Invocation, x: Float64Array, fewest: number): readonly number[] {
  return call.learn(x, (present) => {
    const listed = (parameter: string): number[] =>
      call
        .literals(parameter)
        .map(Number)
        .sort((a, b) => a - b);
    const sorted = present.toSorted();
    const ends = call.has("Boundary.knots") ? listed("Boundary.knots") : [sorted[0], sorted[sorted.length - 1]];
    const [least, most] = ends;
    if (!(ends.length === 2 && most > least && Number.isFinite(most - least))) {
      call.refuse("needs a range of values", "Give it a column that varies, or two finite Boundary.knots.");
    }
    const given = call.has("knots") ? listed("knots") : null;
    const count = given?.length ?? Number(call.literal("df", fewest)) - fewest;
    if (!(Number.isInteger(count) && count >= 0 && count + fewest <= MOST_SPLINES)) {
      call.refuse("has no usable df", `Give a whole number from ${fewest} to ${MOST_SPLINES}.`);
    }
    const within = sorted.filter((value) => value >= least && value <= most);
    const inner = given ?? quantileKnots(within, count, least, most);
    if (!inner.every((knot) => knot > least && knot < most)) {
      call.refuse(`needs its knots strictly between ${least} and ${most}`, "Lower df, or list other knots.");
    }
    return [least, ...inner, most];
  });
}

/** bs(x): piecewise polynomials. */
export function polynomialSpline(call: Invocation): Value {
  const x = call.numbers("x");
  const degree = Number(call.literal("degree", 3));
  if (!(Number.isInteger(degree) && degree >= 1 && degree <= HIGHEST_DEGREE)) {
    call.refuse("has no usable degree", `Give one from 1 to ${HIGHEST_DEGREE}.`);
  }
  const skipped = call.literal("intercept", false) ? 0 : 1;
  const knots = learnKnots(call, x, degree + 1 - skipped);
  const [least, most] = [knots[0], knots[knots.length - 1]];
  const outside = x.reduce((total, value) => total + Number(value < least || value > most), 0);
  if (outside > 0) {
    const message = `${call.text} was fitted from ${least} to ${most}. The rows outside that range, ${outside} in all, extend the polynomial at its nearer end, which can swing widely.`;
    call.warn(warning("outside-range", message));
  }
  return numberedBasis(bSplines(x, knots, degree).slice(skipped));
}

/** A basis of what is orthogonal to `constraints`. Householder reflections with LINPACK's signs make it R's basis. */
function nullSpace(constraints: readonly Float64Array[]): Float64Array[] {
  const size = constraints[0].length;
  const reflect = (vector: Float64Array, mirror: Float64Array): Float64Array => {
    const along = (2 * dot(vector, mirror)) / dot(mirror, mirror);
    return vector.map((value, i) => value - along * mirror[i]);
  };
  const mirrors: Float64Array[] = [];
  for (const [k, constraint] of constraints.entries()) {
    const mirror = mirrors.reduce(reflect, constraint).slice().fill(0, 0, k);
    mirror[k] += (mirror[k] < 0 ? -1 : 1) * Math.sqrt(dot(mirror, mirror));
    mirrors.push(mirror);
  }
  return indices(size - mirrors.length, mirrors.length).map((j) =>
    mirrors.reduceRight(reflect, new Float64Array(size).fill(1, j, j + 1)),
  );
}

/** ns(x): cubic splines with no curvature at the ends, and straight beyond them. */
export function naturalSpline(call: Invocation): Value {
  const x = call.numbers("x");
  const skipped = call.literal("intercept", false) ? 0 : 1;
  const knots = learnKnots(call, x, 2 - skipped);
  const ends = Float64Array.of(knots[0], knots[knots.length - 1]);
  const held = x.map((value) => Math.max(ends[0], Math.min(ends[1], value)));
  const splines = bSplines(held, knots, 3).slice(skipped);
  const [slopes, curvatures] = [1, 2].map((order) => bSplines(ends, knots, 3, order).slice(skipped));
  const directions = nullSpace([0, 1].map((end) => Float64Array.from(curvatures, (column) => column[end])));
  return numberedBasis(
    directions.map((weights) => {
      const column = new Float64Array(x.length);
      for (const [r, values] of splines.entries()) {
        for (let i = 0; i < x.length; i++) {
          column[i] += weights[r] * (values[i] + (x[i] - held[i]) * slopes[r][Number(x[i] > held[i])]);
        }
      }
      return column;
    }),
  );
}
