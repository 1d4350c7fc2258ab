import { bytes } from "./lanes";
import { matrixVector, product } from "./product";
import { affine, clear, combine, dot } from "./vector";

const BLOCK = 48;
const DIAGONAL = memory.data(BLOCK * 8, 16);

/**
 * Blocked left-looking Cholesky of the first n columns of a matrix with m >= n rows, in place on the lower part.
 * A column whose pivot is not above `tolerance` times its diagonal entry becomes zero. Returns how many did.
 */
export function cholesky(m: i32, n: i32, a: usize, stride: usize, tolerance: f64): i32 {
  let dropped = 0;
  for (let from = 0; from < n; from += BLOCK) {
    const width = min(BLOCK, n - from);
    const left = a + bytes(from);
    const panel = left + from * stride;
    for (let j = 0; j < width; j++) store<f64>(DIAGONAL + bytes(j), load<f64>(panel + j * stride + bytes(j)));
    if (from > 0) product(m - from, width, from, -1, left, stride, left, stride, 8, panel, stride);
    for (let j = 0; j < width; j++) {
      const row = panel + bytes(j);
      const column = row + j * stride;
      const height = m - from - j;
      matrixVector(height, j, -1, row, stride, row, stride, column);
      const pivot = load<f64>(column);
      if (pivot > 0 && pivot > tolerance * load<f64>(DIAGONAL + bytes(j))) {
        affine(height, column, 1 / sqrt(pivot), column, 0);
      } else {
        clear(height, column);
        dropped++;
      }
    }
  }
  return dropped;
}

/** x = L^-1 x, for the lower triangle of L. A zero column of L gives a zero. */
export function forwardSolve(n: i32, l: usize, stride: usize, x: usize): void {
  for (let j = 0; j < n; j++, l += stride + 8, x += 8) {
    const pivot = load<f64>(l);
    const value = pivot === 0 ? 0 : load<f64>(x) / pivot;
    store<f64>(x, value);
    if (value !== 0) combine(n - j - 1, x + 8, 1, x + 8, -value, l + 8);
  }
}

/** x = L'^-1 x. */
export function backSolve(n: i32, l: usize, stride: usize, x: usize): void {
  for (let j = n - 1; j >= 0; j--) {
    const column = l + j * stride + bytes(j);
    const at = x + bytes(j);
    const pivot = load<f64>(column);
    store<f64>(at, pivot === 0 ? 0 : (load<f64>(at) - dot(n - j - 1, column + 8, at + 8)) / pivot);
  }
}
