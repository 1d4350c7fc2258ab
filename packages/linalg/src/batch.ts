import { affine, log, total } from "./elementwise.js";
import { Matrix } from "./matrix.js";
import { kernels } from "./workspace.js";

/**
 * Cholesky factors of `count` matrices I + G_k, each `order` square. A batch of vectors is `count` by `order`.
 * @internal
 */
export class BatchCholesky {
  readonly count: number;
  readonly order: number;
  /** Column a + b order holds entry (a, b) of every G_k. Fill the lower triangle, then call `factor`. */
  readonly entries: Matrix;
  readonly #scratch: Matrix;

  constructor(count: number, order: number) {
    this.count = count;
    this.order = order;
    this.entries = Matrix.zeros(count, order * order);
    this.#scratch = Matrix.zeros(count);
  }

  /** False unless every matrix is positive definite. */
  factor(): boolean {
    return kernels().factorBatch(this.count, this.order, this.entries.address) !== 0;
  }

  /** The sum of the log-determinants. */
  logDeterminant(): number {
    let result = 0;
    for (let a = 0; a < this.order; a++)
      result -= 2 * total(log(this.#scratch, this.entries.column(a * (this.order + 1))));
    return result;
  }

  /** x_k = L_k^-1 x_k */
  forward(x: Matrix): Matrix {
    kernels().forwardBatch(this.count, this.order, this.entries.address, x.address);
    return x;
  }

  /** x_k = L_k'^-1 x_k */
  back(x: Matrix): Matrix {
    kernels().backBatch(this.count, this.order, this.entries.address, x.address);
    return x;
  }

  /** Writes the inverses, both triangles, in the layout of `entries`. */
  invert(out: Matrix): Matrix {
    out.clear();
    for (let b = 0; b < this.order; b++) {
      const diagonal = out.column(b * (this.order + 1));
      affine(diagonal, 0, diagonal, 1);
      this.back(this.forward(out.column(b * this.order, this.order)));
    }
    return out;
  }
}
