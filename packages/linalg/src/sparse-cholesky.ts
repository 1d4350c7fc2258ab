import { invertFromFactor } from "./factor-inverse.js";
import { Matrix } from "./matrix.js";
import { addCrossProduct, addGram, addOuterProduct, addProduct } from "./products.js";
import type { SparsePattern } from "./sparse-pattern.js";
import { TailPanels } from "./tail-panels.js";
import { kernels, withWorkspace } from "./workspace.js";

/**
 * A change of basis T within the dense square, after which its last `count` unknowns gain 1 on the diagonal. With J for
 * that gain, the matrix factored is T'A T + J, and solves and the inverse are those of T (T'A T + J)^-1 T'.
 */
export interface TailBasis {
  readonly transform: Matrix;
  readonly count: number;
}

/** A = L L' for a sparse positive definite A, in the order and the layout of its pattern. */
export class SparseCholesky {
  /** Write the lower triangle of A here, and zero elsewhere, then call `factor`. */
  readonly entries: Matrix;
  readonly #pattern: SparsePattern;
  readonly #square: Matrix;
  readonly #panels: TailPanels;
  readonly #basis: TailBasis | undefined;

  constructor(pattern: SparsePattern, basis?: TailBasis) {
    this.#basis = basis;
    this.#pattern = pattern;
    this.entries = Matrix.zeros(pattern.entryCount);
    this.#square = this.#squareOf(this.entries);
    this.#panels = new TailPanels(pattern);
  }

  #squareOf(entries: Matrix): Matrix {
    const { size, tail, rowIndices } = this.#pattern;
    return entries.view(rowIndices.length, size - tail, size - tail);
  }

  /** False unless A is positive definite. */
  factor(): boolean {
    const { tail, columnStarts, rowIndices } = this.#pattern;
    const l = this.entries.values;
    const { rows: n, address, stride } = this.#square;
    for (let j = 0; j < tail; j++) {
      const end = columnStarts[j + 1];
      const first = columnStarts[j];
      if (!(l[first] > 0)) return false;
      const inverse = 1 / Math.sqrt(l[first]);
      for (let a = first; a < end; a++) l[a] *= inverse;
      for (let a = first + 1, last = this.#panels.scalarEnds[j]; a < last; a++) {
        const column = rowIndices[a];
        const weight = l[a];
        if (column >= tail) {
          const base = rowIndices.length - tail + (column - tail) * n;
          for (let b = a; b < end; b++) l[base + rowIndices[b]] -= weight * l[b];
          continue;
        }
        for (let b = a, at = columnStarts[column]; b < end; b++) {
          while (rowIndices[at] < rowIndices[b]) at++;
          l[at] -= weight * l[b];
        }
      }
    }
    this.#panels.subtractFrom(this.#square, l);
    if (this.#basis) this.#changeBasis(this.#basis);
    return kernels().cholesky(n, n, address, stride, 0) === 0;
  }

  #changeBasis({ transform, count }: TailBasis): void {
    const square = this.#square;
    const n = square.rows;
    kernels().mirror(n, square.address, square.stride);
    withWorkspace(() => {
      const half = addProduct(Matrix.zeros(n, n), 1, square, transform);
      addGram(square.clear(), 1, transform, half);
    });
    for (let j = n - count; j < n; j++) square.values[j * (n + 1)] += 1;
  }

  /** Multiplies the dense part of `x` by T or by its transpose. */
  #transformTail(x: Matrix, multiply: typeof addProduct): void {
    const transform = this.#basis?.transform;
    if (!transform) return;
    const part = x.view(this.#pattern.tail, transform.rows);
    withWorkspace(() => part.set(multiply(Matrix.zeros(part.rows), 1, transform, part)));
  }

  logDeterminant(): number {
    const { size } = this.#pattern;
    const l = this.entries.values;
    let result = 0;
    for (let j = 0; j < size; j++) result += 2 * Math.log(l[this.#pattern.locate(j, j)]);
    return result;
  }

  /** x = L^-1 x */
  forward(x: Matrix): Matrix {
    const { tail, columnStarts, rowIndices } = this.#pattern;
    const [l, values] = [this.entries.values, x.values];
    for (let j = 0; j < tail; j++) {
      const value = values[j] / l[columnStarts[j]];
      values[j] = value;
      for (let a = columnStarts[j] + 1; a < columnStarts[j + 1]; a++) values[rowIndices[a]] -= l[a] * value;
    }
    this.#transformTail(x, addCrossProduct);
    kernels().forwardSolve(this.#square.rows, this.#square.address, this.#square.stride, x.address + tail * 8);
    return x;
  }

  /** x = L'^-1 x */
  back(x: Matrix): Matrix {
    const { tail, columnStarts, rowIndices } = this.#pattern;
    const [l, values] = [this.entries.values, x.values];
    kernels().backSolve(this.#square.rows, this.#square.address, this.#square.stride, x.address + tail * 8);
    this.#transformTail(x, addProduct);
    for (let j = tail - 1; j >= 0; j--) {
      let value = values[j];
      for (let a = columnStarts[j] + 1; a < columnStarts[j + 1]; a++) value -= l[a] * values[rowIndices[a]];
      values[j] = value / l[columnStarts[j]];
    }
    return x;
  }

  /** The entries of A^-1 that are in the pattern, laid out like `entries`, by Takahashi's recurrence. */
  selectedInverse(out: Matrix): Matrix {
    const { tail, columnStarts, rowIndices } = this.#pattern;
    const n = this.#square.rows;
    const inverse = invertFromFactor(this.#squareOf(out), this.#square);
    const transform = this.#basis?.transform;
    if (transform) {
      withWorkspace(() => {
        const half = addProduct(Matrix.zeros(n, n), 1, transform, inverse);
        addOuterProduct(inverse.clear(), 1, half, transform);
      });
    }
    const [l, z] = [this.entries.values, out.values];
    this.#panels.multiply(z, this.#squareOf(out), l);
    for (let j = tail - 1; j >= 0; j--) {
      const end = columnStarts[j + 1];
      const first = columnStarts[j];
      const last = this.#panels.scalarEnds[j];
      for (let a = first; a < last; a++) z[a] = 0;
      let diagonal = 1 / l[first];
      for (let a = first + 1; a < end; a++) {
        const column = rowIndices[a];
        const weight = l[a];
        let total = z[a];
        if (column >= tail && a < last) {
          const base = rowIndices.length - tail + (column - tail) * n;
          total += z[base + column] * weight;
          for (let b = a + 1; b < end; b++) {
            const entry = z[base + rowIndices[b]];
            total += entry * l[b];
            z[b] += entry * weight;
          }
        } else if (column < tail) {
          let at = columnStarts[column];
          total += z[at] * weight;
          for (let b = a + 1; b < end; b++) {
            while (rowIndices[at] < rowIndices[b]) at++;
            total += z[at] * l[b];
            z[b] += z[at] * weight;
          }
        }
        z[a] = -total / l[first];
        diagonal -= z[a] * weight;
      }
      z[first] = diagonal / l[first];
    }
    return out;
  }
}
