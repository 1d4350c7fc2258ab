import { type Dense, toDense, toMatrix } from "./dense.js";
import { Matrix } from "./matrix.js";
import { addGram } from "./products.js";
import { refuseShapes } from "./shapes.js";
import { kernels, withWorkspace } from "./workspace.js";

/**
 * A = L L' for a symmetric positive semidefinite A. A column that the earlier ones span is dropped: it is zero in L
 * and in every solution, so `solve` and `inverse` act as a generalized inverse.
 */
export class Cholesky {
  readonly lower: Dense;
  /** The columns whose pivot was not above the tolerance. */
  readonly dropped: readonly number[];

  /** Reads the lower triangle. A pivot must exceed `tolerance` times its diagonal entry. */
  constructor(a: Dense, tolerance = 1e-13) {
    const n = a.rows;
    if (a.columns !== n) refuseShapes("Cholesky", a);
    this.lower = withWorkspace(() => {
      const work = toMatrix(a);
      kernels().cholesky(n, n, work.address, work.stride, tolerance);
      return toDense(work);
    });
    const { values } = this.lower;
    const dropped: number[] = [];
    for (let j = 0; j < n; j++) {
      for (let i = 0; i < j; i++) values[i + j * n] = 0;
      if (values[j * (n + 1)] === 0) dropped.push(j);
    }
    this.dropped = dropped;
  }

  /** Over the columns that were kept. */
  logDeterminant(): number {
    const { rows, values } = this.lower;
    let result = 0;
    for (let j = 0; j < rows; j++) result += 2 * Math.log(values[j * (rows + 1)] || 1);
    return result;
  }

  /** L^-1 b */
  forward(b: ArrayLike<number>): Float64Array {
    const { rows: n, values } = this.lower;
    if (b.length !== n) refuseShapes("A solve", this.lower, { rows: b.length, columns: 1 });
    const x = new Float64Array(b);
    for (let j = 0; j < n; j++) {
      const pivot = values[j * (n + 1)];
      x[j] = pivot === 0 ? 0 : x[j] / pivot;
      for (let i = j + 1; i < n; i++) x[i] -= values[i + j * n] * x[j];
    }
    return x;
  }

  /** A^-1 b */
  solve(b: ArrayLike<number>): Float64Array {
    const { rows: n, values } = this.lower;
    const x = this.forward(b);
    for (let j = n - 1; j >= 0; j--) {
      let value = x[j];
      for (let i = j + 1; i < n; i++) value -= values[i + j * n] * x[i];
      x[j] = values[j * (n + 1)] === 0 ? 0 : value / values[j * (n + 1)];
    }
    return x;
  }

  /** L'^-1, whose columns are conjugate directions: R'A R = I and R R' = A^-1. */
  inverseRoot(): Dense {
    return withWorkspace(() => toDense(this.#solveIdentity(kernels().backSolve)));
  }

  inverse(): Dense {
    const n = this.lower.rows;
    return withWorkspace(() => toDense(addGram(Matrix.zeros(n, n), 1, this.#solveIdentity(kernels().forwardSolve))));
  }

  #solveIdentity(solve: (n: number, lower: number, stride: number, x: number) => number): Matrix {
    const lower = toMatrix(this.lower);
    const n = lower.rows;
    const result = Matrix.zeros(n, n);
    for (let j = 0; j < n; j++) {
      result.values[j * (n + 1)] = 1;
      solve(n, lower.address, lower.stride, result.column(j).address);
    }
    return result;
  }
}
