import { Matrix } from "./matrix.js";
import { addCrossProduct, addGram } from "./products.js";
import { kernels, withWorkspace } from "./workspace.js";

const PANEL = 64;

/**
 * out = (L L')^-1 in both triangles, from the lower triangle of `lower`. Panel by panel from the last: with
 * Y = L21 L11^-1, the inverse has Z21 = -Z22 Y and Z11 = L11'^-1 L11^-1 - Y'Z21.
 */
export function invertFromFactor(out: Matrix, lower: Matrix): Matrix {
  const { rows: n, stride } = lower;
  const { product, forwardSolve } = kernels();
  const corner = (of: Matrix, row: number, column: number): number => of.address + row * 8 + column * stride;
  const z = out.values;
  for (let end = n; end > 0; end -= PANEL) {
    const from = Math.max(0, end - PANEL);
    const [width, below] = [end - from, n - end];
    withWorkspace(() => {
      const root = Matrix.zeros(width, width);
      for (let j = 0; j < width; j++) {
        root.values[j * (width + 1)] = 1;
        forwardSolve(width, corner(lower, from, from), stride, root.column(j).address);
      }
      const [y, side] = [Matrix.zeros(below, width), Matrix.zeros(below, width)];
      product(
        below,
        width,
        width,
        1,
        corner(lower, end, from),
        stride,
        root.address,
        8,
        root.stride,
        y.address,
        y.stride,
      );
      product(
        below,
        width,
        below,
        -1,
        corner(out, end, end),
        stride,
        y.address,
        8,
        y.stride,
        side.address,
        side.stride,
      );
      const top = addCrossProduct(addGram(Matrix.zeros(width, width), 1, root), -1, y, side).values;
      const { values } = side;
      for (let j = 0; j < width; j++) {
        z.set(top.subarray(j * width, (j + 1) * width), from + (from + j) * n);
        z.set(values.subarray(j * below, (j + 1) * below), end + (from + j) * n);
      }
      for (let i = 0; i < below; i++) {
        for (let j = 0; j < width; j++) z[from + j + (end + i) * n] = values[i + j * below];
      }
    });
  }
  return out;
}
