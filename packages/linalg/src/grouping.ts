import { Matrix } from "./matrix.js";
import { heapBuffer, kernels } from "./workspace.js";

/** A copy of `values` in the workspace, as its address. */
export function residentIntegers(values: Int32Array): number {
  const { address } = Matrix.zeros(Math.ceil(values.length / 2));
  new Int32Array(heapBuffer(), address, values.length).set(values);
  return address;
}

/** Each group's first row once the rows are sorted by group, then the row count. */
export function groupStarts(index: Int32Array, levels: number): Int32Array {
  const starts = new Int32Array(levels + 1);
  for (let i = 0; i < index.length; i++) starts[index[i] + 1]++;
  for (let k = 0; k < levels; k++) starts[k + 1] += starts[k];
  return starts;
}

/** The rows in order of their group, and within a group as they came. */
export function orderByGroup(index: Int32Array, levels: number): Int32Array {
  const next = groupStarts(index, levels);
  const order = new Int32Array(index.length);
  for (let i = 0; i < index.length; i++) order[next[index[i]]++] = i;
  return order;
}

/** A partition of the rows, standing in for its indicator matrix. Rows sorted by group take the SIMD kernels. */
export class Grouping {
  /** Each row's group. */
  readonly index: Int32Array;
  readonly levels: number;
  /** Each group's first row and then the row count, or null if the rows are not sorted by group. */
  readonly starts: Int32Array | null;
  readonly #address: number;

  constructor(index: Int32Array, levels: number) {
    let sorted = true;
    for (let i = 1; i < index.length && sorted; i++) sorted = index[i - 1] <= index[i];
    this.index = index;
    this.levels = levels;
    this.starts = sorted ? groupStarts(index, levels) : null;
    this.#address = residentIntegers(this.starts ?? index);
  }

  /** out[k, j] = sum over the rows i of group k of a[i, j] v[i] */
  sum(out: Matrix, a: Matrix, v: Matrix): Matrix {
    const kernel = this.starts ? kernels().sumSorted : kernels().sumIndexed;
    kernel(a.rows, a.columns, this.levels, this.#address, a.address, v.address, out.address);
    return out;
  }

  /** out[i] += alpha sum over j of a[i, j] u[group of i, j] */
  spread(out: Matrix, alpha: number, a: Matrix, u: Matrix): Matrix {
    const kernel = this.starts ? kernels().spreadSorted : kernels().spreadIndexed;
    kernel(a.rows, a.columns, this.levels, this.#address, alpha, a.address, u.address, out.address);
    return out;
  }

  /**
   * A QR step within each sorted group on the first `pivots` columns of `a`, whose later columns become residuals.
   * Group k's part of R goes to rows k pivots onwards of `out`, which must be zero.
   */
  orthogonalize(out: Matrix, a: Matrix, pivots: number): Matrix {
    if (!this.starts) throw new Error("orthogonalize needs rows sorted by group.");
    kernels().orthogonalizeSorted(
      a.rows,
      a.columns,
      pivots,
      this.levels,
      this.#address,
      a.address,
      out.address,
      out.stride,
    );
    return out;
  }
}
