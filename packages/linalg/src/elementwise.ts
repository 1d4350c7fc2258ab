// Entry-by-entry operations. The output comes first, is returned, and may be one of the inputs.

import type { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { kernels } from "./workspace.js";

/** The sum of a * b. */
export function inner(a: Matrix, b: Matrix): number {
  if (a.size !== b.size) refuseShapes("inner", a, b);
  return kernels().dot(a.size, a.address, b.address);
}

/** The sum of the entries, compensated for rounding. */
export function total(a: Matrix): number {
  return kernels().sum(a.size, a.address);
}

/** out = alpha a + beta b */
export function combine(out: Matrix, alpha: number, a: Matrix, beta: number, b: Matrix): Matrix {
  if (a.size !== out.size || b.size !== out.size) refuseShapes("combine", out, a, b);
  kernels().combine(out.size, out.address, alpha, a.address, beta, b.address);
  return out;
}

/** out += alpha a */
export function addScaled(out: Matrix, alpha: number, a: Matrix): Matrix {
  return combine(out, 1, out, alpha, a);
}

/** out = alpha a + shift */
export function affine(out: Matrix, alpha: number, a: Matrix, shift = 0): Matrix {
  if (a.size !== out.size) refuseShapes("affine", out, a);
  kernels().affine(out.size, out.address, alpha, a.address, shift);
  return out;
}

/** out = diag(weights) a */
export function scaleRows(out: Matrix, weights: Matrix, a: Matrix): Matrix {
  if (a.size !== out.size || weights.size !== a.rows) refuseShapes("scaleRows", out, weights, a);
  for (let j = 0, at = 0; j < a.columns; j++, at += a.stride) {
    kernels().multiply(a.rows, out.address + at, weights.address, a.address + at);
  }
  return out;
}

/** out += alpha diag(weights) a */
export function addScaledRows(out: Matrix, alpha: number, weights: Matrix, a: Matrix): Matrix {
  if (a.size !== out.size || weights.size !== a.rows) refuseShapes("addScaledRows", out, weights, a);
  for (let j = 0, at = 0; j < a.columns; j++, at += a.stride) {
    kernels().multiplyAdd(a.rows, out.address + at, alpha, weights.address, a.address + at);
  }
  return out;
}

/** out[i] += alpha sum over j of a[i, j] b[i, j] */
export function addRowProducts(out: Matrix, alpha: number, a: Matrix, b: Matrix): Matrix {
  if (a.size !== b.size || out.size !== a.rows) refuseShapes("addRowProducts", out, a, b);
  for (let j = 0, at = 0; j < a.columns; j++, at += a.stride) {
    kernels().multiplyAdd(a.rows, out.address, alpha, a.address + at, b.address + at);
  }
  return out;
}

/** Arguments below -708 give about 1e-308, not zero. */
export function exp(out: Matrix, a: Matrix): Matrix {
  if (a.size !== out.size) refuseShapes("exp", out, a);
  kernels().exp(a.size, out.address, a.address);
  return out;
}

/** For positive finite entries only. */
export function log(out: Matrix, a: Matrix): Matrix {
  if (a.size !== out.size) refuseShapes("log", out, a);
  kernels().log(a.size, out.address, a.address);
  return out;
}

/** @internal */
export type Elementary = "exp" | "expm1" | "log" | "log1p" | "logistic" | "softplus" | "reciprocal";

/** out = f(a), for any entries at all. Results below 1e-307 are zero. @internal */
export function applyElementary(out: Matrix, f: Elementary, a: Matrix): Matrix {
  if (a.size !== out.size) refuseShapes(f, out, a);
  kernels()[`${f}Of`](a.size, out.address, a.address);
  return out;
}

/** out = a where `mask` is not zero, and otherwise b. @internal */
export function where(out: Matrix, mask: Matrix, a: Matrix, b: Matrix): Matrix {
  if (mask.size !== out.size || a.size !== out.size || b.size !== out.size) refuseShapes("where", out, mask, a, b);
  kernels().where(out.size, out.address, mask.address, a.address, b.address);
  return out;
}

/**
 * For b(x) = e^x or the softplus log(1 + e^x), writes y x - m b, y - m b', m b'' and m b''' to the columns of `out`.
 */
export function cumulantTerms(out: Matrix, cumulant: "exp" | "softplus", x: Matrix, y: Matrix, m: Matrix): Matrix {
  if (out.size !== 4 * x.rows || y.size !== x.rows || m.size !== x.rows) refuseShapes("cumulantTerms", out, x, y, m);
  const { address, stride } = out;
  const kernel = cumulant === "exp" ? kernels().expTerms : kernels().softplusTerms;
  kernel(
    x.rows,
    x.address,
    y.address,
    m.address,
    address,
    address + stride,
    address + 2 * stride,
    address + 3 * stride,
  );
  return out;
}
