// Small dense matrices.
import { dot } from "@glmm-select/core";
import { apply, at, type Dense, dense, outerProduct, product } from "./dense.js";

/** T A T' */
export function sandwich(t: Dense, a: Dense): Dense {
  return outerProduct(product(t, a), t);
}

/** @internal */
export function quadratic(a: Dense, x: ArrayLike<number>): number {
  return dot(x, apply(a, x));
}

/** @internal */
export function transpose(a: Dense): Dense {
  return dense(a.columns, a.rows, (i, j) => at(a, j, i));
}

/** tr(A'B) @internal */
export function overlap(a: Dense, b: Dense): number {
  return dot(a.values, b.values);
}

/** The sum of weights[k] matrices[k], which has the shape of `like`. @internal */
export function weightedSum(like: Dense, matrices: readonly Dense[], weights: ArrayLike<number>): Dense {
  const result = dense(like.rows, like.columns);
  for (const [k, { values }] of matrices.entries()) {
    for (let i = 0; i < values.length; i++) result.values[i] += weights[k] * values[i];
  }
  return result;
}

/** @internal */
export function columnOf({ rows, values }: Dense, j: number): Float64Array {
  return values.subarray(j * rows, (j + 1) * rows);
}
