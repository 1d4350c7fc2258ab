// Matrix products. The output comes first, is returned, and must not overlap an input.

import type { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { kernels } from "./workspace.js";

/** out += alpha A B */
export function addProduct(out: Matrix, alpha: number, a: Matrix, b: Matrix): Matrix {
  if (a.columns !== b.rows || out.rows !== a.rows || out.columns !== b.columns) refuseShapes("A B", out, a, b);
  kernels().product(
    a.rows,
    b.columns,
    a.columns,
    alpha,
    a.address,
    a.stride,
    b.address,
    8,
    b.stride,
    out.address,
    out.stride,
  );
  return out;
}

/** out += alpha A B' */
export function addOuterProduct(out: Matrix, alpha: number, a: Matrix, b: Matrix): Matrix {
  if (a.columns !== b.columns || out.rows !== a.rows || out.columns !== b.rows) refuseShapes("A B'", out, a, b);
  kernels().product(
    a.rows,
    b.rows,
    a.columns,
    alpha,
    a.address,
    a.stride,
    b.address,
    b.stride,
    8,
    out.address,
    out.stride,
  );
  return out;
}

function cross(out: Matrix, alpha: number, a: Matrix, b: Matrix, lower: 0 | 1): Matrix {
  if (a.rows !== b.rows || out.rows !== a.columns || out.columns !== b.columns) refuseShapes("A'B", out, a, b);
  kernels().crossProduct(
    a.columns,
    b.columns,
    a.rows,
    alpha,
    a.address,
    a.stride,
    b.address,
    b.stride,
    out.address,
    out.stride,
    lower,
  );
  return out;
}

/** out += alpha A'B */
export function addCrossProduct(out: Matrix, alpha: number, a: Matrix, b: Matrix): Matrix {
  return cross(out, alpha, a, b, 0);
}

/** out += alpha A'B in half the time, where both `out` and A'B are symmetric. */
export function addGram(out: Matrix, alpha: number, a: Matrix, b: Matrix = a): Matrix {
  cross(out, alpha, a, b, 1);
  kernels().mirror(out.rows, out.address, out.stride);
  return out;
}
