import { Matrix } from "./matrix.js";
import { addProduct } from "./products.js";
import type { SparsePattern } from "./sparse-pattern.js";
import { kernels, withWorkspace } from "./workspace.js";

/** From this share of the dense square's rows, a column is cheaper as a dense one. */
const FULL_SHARE = 0.3;
const LEAST_ROWS = 8;
const PANEL = 64;
const BAND = 8;

/** The sparse columns that reach much of the dense square, as crossed factors make. They meet it in matrix products. */
export class TailPanels {
  /** For each sparse column, where the entries end that these panels do not cover. */
  readonly scalarEnds: Int32Array;
  readonly #pattern: SparsePattern;
  readonly #columns: number[] = [];

  /** `rows` is the address of the pattern's row indices. */
  constructor(
    pattern: SparsePattern,
    private readonly rows: number,
  ) {
    const { size, tail, columnStarts, rowIndices } = pattern;
    this.#pattern = pattern;
    this.scalarEnds = columnStarts.slice(1);
    for (let j = 0; j < tail; j++) {
      let first = columnStarts[j + 1];
      while (rowIndices[first - 1] >= tail) first--;
      if (columnStarts[j + 1] - first < Math.max(LEAST_ROWS, FULL_SHARE * (size - tail))) continue;
      this.scalarEnds[j] = first;
      this.#columns.push(j);
    }
  }

  /** For the entries of a column that the panels cover: their number, the address of their rows, and the square's first. */
  #covered(j: number): [number, number, number] {
    const { tail, columnStarts } = this.#pattern;
    return [columnStarts[j + 1] - this.scalarEnds[j], this.rows + 4 * this.scalarEnds[j], tail];
  }

  /** Hands `work` the columns' rows in the square, a dense panel at a time. */
  #eachPanel(factor: Matrix, work: (panel: Matrix, columns: readonly number[]) => void): void {
    const { size, tail } = this.#pattern;
    for (let from = 0; from < this.#columns.length; from += PANEL) {
      withWorkspace(() => {
        const columns = this.#columns.slice(from, from + PANEL);
        const panel = Matrix.zeros(size - tail, columns.length);
        for (const [k, j] of columns.entries())
          kernels().scatter(
            ...this.#covered(j),
            factor.address + 8 * this.scalarEnds[j],
            panel.address + k * panel.stride,
          );
        work(panel, columns);
      });
    }
  }

  /** square -= P P', in the lower triangle and a band above it. */
  subtractFrom(square: Matrix, factor: Matrix): void {
    const { rows: n, address, stride } = square;
    this.#eachPanel(factor, (panel) => {
      for (let first = 0; first < n; first += BAND) {
        const height = Math.min(BAND, n - first);
        const [left, right] = [panel.address + 8 * first, panel.address];
        kernels().product(
          height,
          first + height,
          panel.columns,
          -1,
          left,
          stride,
          right,
          stride,
          8,
          address + 8 * first,
          stride,
        );
      }
    });
  }

  /** Writes square P to the entries of `out` that the panels cover. */
  multiply(out: Matrix, square: Matrix, factor: Matrix): void {
    this.#eachPanel(factor, (panel, columns) => {
      const { address, stride } = addProduct(Matrix.zeros(panel.rows, panel.columns), 1, square, panel);
      for (const [k, j] of columns.entries())
        kernels().gather(...this.#covered(j), address + k * stride, out.address + 8 * this.scalarEnds[j]);
    });
  }
}
