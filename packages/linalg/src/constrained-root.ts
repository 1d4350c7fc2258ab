// A positive definite system confined to the vectors that are orthogonal to a few others.
import { indices, sum } from "@glmm-select/core";
import { Cholesky } from "./cholesky.js";
import { at, dense, toDense, toMatrix } from "./dense.js";
import { symmetricEigen } from "./eigen.js";
import { scaleRows } from "./elementwise.js";
import { Matrix } from "./matrix.js";
import { addCrossProduct, addGram, addProduct } from "./products.js";
import { withWorkspace } from "./workspace.js";

/** A root R of an inverse: `forward` applies R', and `back` applies R. @internal */
export interface Root {
  forward(x: Matrix): Matrix;
  back(x: Matrix): Matrix;
  logDeterminant(): number;
}

/**
 * The root for H on the complement of the orthonormal columns N. H may be singular along N, so `inner` factors
 * H + E E' for some pins E. In its whitened coordinates, the constraint and the pins' removal only stretch a few directions.
 * @internal
 */
export class ConstrainedRoot implements Root {
  readonly #directions: Matrix;
  #stretches: number[] = [];
  #logDeterminant = 0;

  constructor(
    private readonly inner: Root,
    private readonly basis: Matrix,
    private readonly pins: Matrix,
  ) {
    this.#directions = Matrix.zeros(basis.rows, 2 * basis.columns);
  }

  /** To be called after each factorization of `inner`. False unless H is positive definite on the complement. */
  update(): boolean {
    const k = this.basis.columns;
    const [held, released] = [this.#directions.column(0, k), this.#directions.column(k, k)];
    return withWorkspace(() => {
      const [basis, pins] = [this.basis.clone(), this.pins.clone()];
      for (const columns of [basis, pins]) for (let j = 0; j < k; j++) this.inner.forward(columns.column(j));
      const gramOf = (columns: Matrix): ReturnType<typeof toDense> => toDense(addGram(Matrix.zeros(k, k), 1, columns));
      const factor = new Cholesky(gramOf(basis), 0);
      addProduct(held.clear(), 1, basis, toMatrix(factor.inverseRoot()));
      addProduct(pins, -1, held, addCrossProduct(Matrix.zeros(k, k), 1, held, pins));
      const { values, vectors } = symmetricEigen(gramOf(pins));
      addProduct(
        released.clear(),
        1,
        pins,
        toMatrix(dense(k, k, (i, j) => (values[j] > 1e-15 ? at(vectors, i, j) / Math.sqrt(values[j]) : 0))),
      );
      this.#stretches = [...indices(k).fill(0), ...values.map((value) => 1 / Math.sqrt(1 - value))];
      this.#logDeterminant = factor.logDeterminant() + sum(values.map((value) => Math.log1p(-value)));
      return factor.dropped.length === 0 && Number.isFinite(this.#logDeterminant);
    });
  }

  #stretch(x: Matrix): Matrix {
    return withWorkspace(() => {
      const along = addCrossProduct(Matrix.zeros(this.#stretches.length), 1, this.#directions, x);
      return addProduct(
        x,
        1,
        this.#directions,
        scaleRows(along, Matrix.from(this.#stretches.map((own) => own - 1)), along),
      );
    });
  }

  forward(x: Matrix): Matrix {
    return this.#stretch(this.inner.forward(x));
  }

  back(x: Matrix): Matrix {
    return this.inner.back(this.#stretch(x));
  }

  logDeterminant(): number {
    return this.inner.logDeterminant() + this.#logDeterminant;
  }

  /** The confined inverse is the inner one plus the sum of weight w w' over these. */
  eachCorrection(visit: (weight: number, w: Matrix) => void): void {
    for (const [j, stretch] of this.#stretches.entries()) {
      withWorkspace(() => visit(stretch * stretch - 1, this.inner.back(this.#directions.column(j).clone())));
    }
  }
}
