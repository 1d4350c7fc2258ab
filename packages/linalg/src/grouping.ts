import type { Dense } from "./dense.js";
import { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { heapBuffer, kernels } from "./workspace.js";

/** A copy of `values` in the workspace, as its address. */
export function residentIntegers(values: Int32Array): number {
  return residentCopy(values).address;
}

function residentCopy(values: Int32Array): Matrix {
  const copy = Matrix.zeros(Math.ceil(values.length / 2));
  new Int32Array(heapBuffer(), copy.address, values.length).set(values);
  return copy;
}

function countRows(counts: Int32Array, index: Int32Array): void {
  for (let i = 0; i < index.length; i++) counts[index[i]]++;
}

/** Each group's first row once the rows are sorted by group, then the row count. @internal */
export function groupStarts(index: Int32Array, levels: number): Int32Array {
  const starts = new Int32Array(levels + 1);
  countRows(starts.subarray(1), index);
  for (let k = 0; k < levels; k++) starts[k + 1] += starts[k];
  return starts;
}

/** The rows in order of their group, and within a group as they came. @internal */
export function orderByGroup(index: Int32Array, levels: number): Int32Array {
  const next = groupStarts(index, levels);
  const order = new Int32Array(index.length);
  for (let i = 0; i < index.length; i++) order[next[index[i]]++] = i;
  return order;
}

/** A symmetric matrix as its diagonal, and each other entry once. */
export interface SparseSymmetric {
  readonly diagonal: Float64Array;
  readonly from: Int32Array;
  readonly to: Int32Array;
  readonly offDiagonal: Float64Array;
}

export interface SparsePrecision extends SparseSymmetric {
  /** Without any null space. */
  readonly logDeterminant: number;
  /** An orthonormal basis, and as many levels that, once pinned, make the precision definite. */
  readonly nullSpace?: { readonly basis: Dense; readonly pins: readonly number[] };
}

/** The covariance K among a factor's levels, where they are not independent. Each vector has a row for each level. */
export interface LevelPrior {
  /** Whether the precision is zero, so that the levels' effects are fixed ones. K then does not exist. */
  readonly isFlat?: boolean;
  /** The rank of K. */
  readonly rank: number;
  /** out = K v. `out` may be `v`. */
  applyCovariance(out: Matrix, v: Matrix): Matrix;
  /** Likewise with the inverse of K, or its pseudo-inverse. */
  applyPrecision(out: Matrix, v: Matrix): Matrix;
  /** One of the `rank` columns of a root R, with R R' = K. */
  rootColumn(column: number): Matrix;
  /** The inverse of K, where it is sparse. */
  readonly precision?: SparsePrecision;
  /** For a sparse precision that has a parameter: what sets it, and the derivative in it of every entry and of the log-determinant. */
  readonly shape?: { set(value: number): void; readonly slope: SparsePrecision };
}

const SUMS = { cyclic: "sumCyclic", sorted: "sumSorted", indexed: "sumIndexed" } as const;
const SPREADS = { cyclic: "spreadCyclic", sorted: "spreadSorted", indexed: "spreadIndexed" } as const;

/** @internal */
export function isSorted(index: Int32Array): boolean {
  for (let i = 1; i < index.length; i++) if (index[i - 1] > index[i]) return false;
  return true;
}

/** Whether the rows take the groups in turn, and a turn is long enough to be worth a loop of its own. */
function isCyclic(index: Int32Array, levels: number): boolean {
  if (levels < 8 || index.length < levels) return false;
  for (let i = 0, level = 0; i < index.length; i++, level = level + 1 < levels ? level + 1 : 0)
    if (index[i] !== level) return false;
  return true;
}

/** A partition of the rows, standing in for its indicator matrix. Rows that are sorted by group, or cyclic, take the SIMD kernels. */
export class Grouping {
  /** Each row's group. */
  readonly index: Int32Array;
  readonly levels: number;
  /** Each group's first row and then the row count, or null if the rows are not sorted by group. */
  readonly starts: Int32Array | null;
  /** Present where a system that crosses this factor with others is to be solved iteratively, on probes of this seed. */
  readonly probeSeed: number | string | undefined;
  readonly #resident: Matrix;
  readonly #layout: "cyclic" | "sorted" | "indexed";

  constructor(index: Int32Array, levels: number, probeSeed?: number | string) {
    this.probeSeed = probeSeed;
    const sorted = isSorted(index);
    this.index = index;
    this.levels = levels;
    this.starts = sorted ? groupStarts(index, levels) : null;
    this.#layout = isCyclic(index, levels) ? "cyclic" : sorted ? "sorted" : "indexed";
    this.#resident = residentCopy(this.starts ?? index);
  }

  /** Null for independent levels. A method that takes the levels one by one must refuse any other. */
  get prior(): LevelPrior | null {
    return null;
  }

  /** out[k, j] = sum over the rows i of group k of a[i, j] v[i] */
  sum(out: Matrix, a: Matrix, v: Matrix): Matrix {
    const { length } = this.index;
    if (a.rows !== length || v.size < length || out.size < this.levels * a.columns)
      refuseShapes("Grouping.sum", out, a, v);
    const kernel = kernels()[SUMS[this.#layout]];
    kernel(a.rows, a.columns, this.levels, this.#resident.address, a.address, v.address, out.address);
    return out;
  }

  /** out[i] += alpha sum over j of a[i, j] u[group of i, j] */
  spread(out: Matrix, alpha: number, a: Matrix, u: Matrix): Matrix {
    const { length } = this.index;
    if (a.rows !== length || out.size < length || u.size < this.levels * a.columns)
      refuseShapes("Grouping.spread", out, a, u);
    const kernel = kernels()[SPREADS[this.#layout]];
    kernel(a.rows, a.columns, this.levels, this.#resident.address, alpha, a.address, u.address, out.address);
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
      this.#resident.address,
      a.address,
      out.address,
      out.stride,
    );
    return out;
  }
}
