// Crossed factors whose cells hold a row each cannot be condensed. Their Z'Z is as large as the data, but Z'X and Z'y are
// not, and once those are taken, a step of the search reads the fixed columns only for its residuals.
import { sum } from "@glmm-select/core";
import { addCrossProduct, addProduct, type Dense, Matrix, toMatrix, withWorkspace } from "@glmm-select/linalg";
import type { RandomSystem } from "../../system/random-system.js";

/** With fewer fixed columns, the passes over them are a small part of a step. */
const LEAST_COLUMNS = 4;

export class LevelProducts {
  readonly #system: RandomSystem;
  /** For each block, Z'[X y]: a column for each of the data's, which is a levels by effects matrix. */
  readonly #products: readonly Matrix[];

  /** Null where they would not be much smaller than the data. It allocates in the caller's workspace. */
  static of(system: RandomSystem, xy: Matrix): LevelProducts | null {
    const size = sum(system.blocks.map(({ grouping, z }) => grouping.levels * z.columns));
    return system.size > 0 && xy.columns > LEAST_COLUMNS && 2 * size <= xy.rows ? new LevelProducts(system, xy) : null;
  }

  private constructor(system: RandomSystem, xy: Matrix) {
    this.#system = system;
    this.#products = system.blocks.map(({ grouping, z }) => {
      const products = Matrix.zeros(grouping.levels * z.columns, xy.columns);
      for (let j = 0; j < xy.columns; j++) grouping.sum(products.column(j), z, xy.column(j));
      return products;
    });
  }

  #byLevel(b: number, column: Matrix): Matrix {
    const { grouping, z } = this.#system.blocks[b];
    return column.view(0, grouping.levels, z.columns);
  }

  /** A new matrix A'[X y]. */
  project(loadings: readonly Dense[]): Matrix {
    const result = Matrix.zeros(this.#system.size, this.#products[0].columns);
    for (const [b, products] of this.#products.entries()) {
      const own = toMatrix(loadings[b]);
      for (let j = 0; j < products.columns; j++) {
        addProduct(this.#system.blockPart(result.column(j), b), 1, this.#byLevel(b, products.column(j)), own);
      }
    }
    return result;
  }

  /** Adds (Z'X c) u' to each block's gradient in L, for a combination c of the leading columns. */
  addGradients(inLoadings: readonly Dense[], combination: Matrix, u: Matrix): void {
    withWorkspace(() => {
      for (const [b, products] of this.#products.entries()) {
        const scores = addProduct(Matrix.zeros(products.rows), 1, products.column(0, combination.rows), combination);
        const gradient = addCrossProduct(
          toMatrix(inLoadings[b]),
          1,
          this.#byLevel(b, scores),
          this.#system.blockPart(u, b),
        );
        inLoadings[b].values.set(gradient.values);
      }
    });
  }
}
