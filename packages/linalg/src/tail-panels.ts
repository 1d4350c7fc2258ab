import { Matrix } from "./matrix.js";
import { addOuterProduct, addProduct } from "./products.js";
import type { SparsePattern } from "./sparse-pattern.js";
import { withWorkspace } from "./workspace.js";

/** From this share of the dense square's rows, a column is cheaper as a dense one. */
const FULL_SHARE = 0.3;
const LEAST_ROWS = 8;
const PANEL = 64;

/** The sparse columns that reach much of the dense square, as crossed factors make. They meet it in matrix products. */
export class TailPanels {
  /** For each sparse column, where the entries end that these panels do not cover. */
  readonly scalarEnds: Int32Array;
  readonly #pattern: SparsePattern;
  readonly #columns: number[] = [];

  constructor(pattern: SparsePattern) {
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

  /** Hands `work` the columns' rows in the square, a dense panel at a time. */
  #eachPanel(factor: Float64Array, work: (panel: Matrix, columns: readonly number[]) => void): void {
    const { size, tail, columnStarts, rowIndices } = this.#pattern;
    for (let from = 0; from < this.#columns.length; from += PANEL) {
      withWorkspace(() => {
        const columns = this.#columns.slice(from, from + PANEL);
        const panel = Matrix.zeros(size - tail, columns.length);
        const { values } = panel;
        for (let k = 0; k < columns.length; k++) {
          const base = k * panel.rows - tail;
          for (let a = this.scalarEnds[columns[k]], end = columnStarts[columns[k] + 1]; a < end; a++)
            values[base + rowIndices[a]] = factor[a];
        }
        work(panel, columns);
      });
    }
  }

  /** square -= P P' */
  subtractFrom(square: Matrix, factor: Float64Array): void {
    this.#eachPanel(factor, (panel) => addOuterProduct(square, -1, panel, panel));
  }

  /** Writes square P to the entries of `out` that the panels cover. */
  multiply(out: Float64Array, square: Matrix, factor: Float64Array): void {
    const { tail, columnStarts, rowIndices } = this.#pattern;
    this.#eachPanel(factor, (panel, columns) => {
      const { values } = addProduct(Matrix.zeros(panel.rows, panel.columns), 1, square, panel);
      for (let k = 0; k < columns.length; k++) {
        const base = k * panel.rows - tail;
        for (let a = this.scalarEnds[columns[k]], end = columnStarts[columns[k] + 1]; a < end; a++)
          out[a] = values[base + rowIndices[a]];
      }
    });
  }
}
