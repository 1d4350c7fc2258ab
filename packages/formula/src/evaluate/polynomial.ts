import { dot, sum } from "@glmm-select/core";

/**
 * The three-term recurrence p_{k+1} = (x - a_k) p_k - (n_k / n_{k-1}) p_{k-1} of the polynomials orthogonal over `x`,
 * as [a_0, n_0, a_1, n_1, ...] with n_k the squared norm of p_k.
 */
export function orthogonalRecurrence(x: Float64Array, degree: number): number[] {
  const recurrence: number[] = [];
  let previous: Float64Array = new Float64Array(x.length);
  let current: Float64Array = new Float64Array(x.length).fill(1);
  for (let k = 0; k <= degree; k++) {
    const squares = current.map((value) => value * value);
    recurrence.push(dot(squares, x) / sum(squares), sum(squares));
    [previous, current] = [current, nextPolynomial(x, recurrence, k, current, previous)];
  }
  return recurrence;
}

function nextPolynomial(
  x: Float64Array,
  recurrence: readonly number[],
  k: number,
  current: Float64Array,
  previous: Float64Array,
): Float64Array {
  const ratio = k === 0 ? 0 : recurrence[2 * k + 1] / recurrence[2 * k - 1];
  return x.map((value, i) => (value - recurrence[2 * k]) * current[i] - ratio * previous[i]);
}

/** The polynomials of degree 1 upwards at `x`, scaled to unit norm over the points that gave the recurrence. */
export function orthogonalPolynomials(x: Float64Array, recurrence: readonly number[]): Float64Array[] {
  const columns: Float64Array[] = [];
  let previous: Float64Array = new Float64Array(x.length);
  let current: Float64Array = new Float64Array(x.length).fill(1);
  for (let k = 0; 2 * k + 3 < recurrence.length; k++) {
    [previous, current] = [current, nextPolynomial(x, recurrence, k, current, previous)];
    columns.push(current.map((value) => value / Math.sqrt(recurrence[2 * k + 3])));
  }
  return columns;
}
