import { log, total } from "./elementwise.js";
import { invertFromFactor } from "./factor-inverse.js";
import { residentIntegers } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { Places } from "./places.js";
import { addCrossProduct, addGram, addOuterProduct, addProduct } from "./products.js";
import type { SparsePattern } from "./sparse-pattern.js";
import { TailPanels } from "./tail-panels.js";
import { kernels, withWorkspace } from "./workspace.js";

/**
 * A change of basis T within the dense square, after which its last `count` unknowns gain 1 on the diagonal. With J for
 * that gain, the matrix factored is T'A T + J, and solves and the inverse are those of T (T'A T + J)^-1 T'.
 * @internal
 */
export interface TailBasis {
  readonly transform: Matrix;
  readonly count: number;
}

/** A = L L' for a sparse positive definite A, in the order and the layout of its pattern. @internal */
export class SparseCholesky {
  /** Write the lower triangle of A here, and zero elsewhere, then call `factor`. */
  readonly entries: Matrix;
  readonly #pattern: SparsePattern;
  readonly #square: Matrix;
  readonly #panels: TailPanels;
  readonly #basis: TailBasis | undefined;
  /** How the kernels take the sparse columns: their number, and the addresses of their starts and rows. */
  readonly #columns: readonly [number, number, number];
  readonly #scalarEnds: number;
  readonly #diagonal: Places;

  constructor(pattern: SparsePattern, basis?: TailBasis) {
    this.#basis = basis;
    this.#pattern = pattern;
    this.entries = Matrix.zeros(pattern.entryCount);
    this.#square = this.#squareOf(this.entries);
    const rows = residentIntegers(pattern.rowIndices);
    this.#columns = [pattern.tail, residentIntegers(pattern.columnStarts), rows];
    this.#panels = new TailPanels(pattern, rows);
    this.#diagonal = new Places(new Int32Array(pattern.size).map((_, j) => pattern.locate(j, j)));
    this.#scalarEnds = residentIntegers(this.#panels.scalarEnds);
  }

  #squareOf(entries: Matrix): Matrix {
    const { size, tail, rowIndices } = this.#pattern;
    return entries.view(rowIndices.length, size - tail, size - tail);
  }

  /** False unless A is positive definite. */
  factor(): boolean {
    const { rows: n, address, stride } = this.#square;
    if (kernels().factorColumns(...this.#columns, this.#scalarEnds, this.entries.address, n, address) !== 0)
      return false;
    this.#panels.subtractFrom(this.#square, this.entries);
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
    return withWorkspace(() => {
      const pivots = this.#diagonal.gather(Matrix.zeros(this.#pattern.size), this.entries);
      return 2 * total(log(pivots, pivots));
    });
  }

  /** x = L^-1 x */
  forward(x: Matrix): Matrix {
    const { tail } = this.#pattern;
    kernels().forwardColumns(...this.#columns, this.entries.address, x.address);
    this.#transformTail(x, addCrossProduct);
    kernels().forwardSolve(this.#square.rows, this.#square.address, this.#square.stride, x.address + tail * 8);
    return x;
  }

  /** x = L'^-1 x */
  back(x: Matrix): Matrix {
    const { tail } = this.#pattern;
    kernels().backSolve(this.#square.rows, this.#square.address, this.#square.stride, x.address + tail * 8);
    this.#transformTail(x, addProduct);
    kernels().backColumns(...this.#columns, this.entries.address, x.address);
    return x;
  }

  /** The entries of A^-1 that are in the pattern, laid out like `entries`, by Takahashi's recurrence. */
  selectedInverse(out: Matrix): Matrix {
    const n = this.#square.rows;
    const inverse = invertFromFactor(this.#squareOf(out), this.#square);
    const transform = this.#basis?.transform;
    if (transform) {
      withWorkspace(() => {
        const half = addProduct(Matrix.zeros(n, n), 1, transform, inverse);
        addOuterProduct(inverse.clear(), 1, half, transform);
      });
    }
    this.#panels.multiply(out, inverse, this.entries);
    kernels().invertColumns(...this.#columns, this.#scalarEnds, this.entries.address, out.address, n, inverse.address);
    return out;
  }
}
