import { heapBuffer, kernels, reserve } from "./workspace.js";

/** A column-major matrix in the kernels' memory, alive until its `withWorkspace` ends. A vector has one column. */
export class Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly address: number;
  #values: Float64Array | undefined;

  private constructor(rows: number, columns: number, address: number) {
    this.rows = rows;
    this.columns = columns;
    this.address = address;
  }

  static zeros(rows: number, columns = 1): Matrix {
    return new Matrix(rows, columns, reserve(rows * columns));
  }

  static filled(rows: number, value: number): Matrix {
    const result = Matrix.zeros(rows);
    kernels().affine(rows, result.address, 0, result.address, value);
    return result;
  }

  /** A copy of column-major `values`. */
  static from(values: ArrayLike<number>, rows = values.length, columns = 1): Matrix {
    const result = Matrix.zeros(rows, columns);
    result.values.set(values);
    return result;
  }

  get size(): number {
    return this.rows * this.columns;
  }

  /** The bytes from one column to the next. */
  get stride(): number {
    return this.rows * 8;
  }

  /** A live view of the entries. */
  get values(): Float64Array {
    this.#values ??= new Float64Array(heapBuffer(), this.address, this.size);
    return this.#values;
  }

  /** `count` columns from `first`, sharing this matrix's memory. */
  column(first: number, count = 1): Matrix {
    return new Matrix(this.rows, count, this.address + first * this.stride);
  }

  /** The entries from `offset` on, read as a matrix of another shape that shares this one's memory. */
  view(offset: number, rows: number, columns = 1): Matrix {
    return new Matrix(rows, columns, this.address + offset * 8);
  }

  /** A copy of the listed columns. */
  pick(columns: readonly number[]): Matrix {
    const result = Matrix.zeros(this.rows, columns.length);
    for (let j = 0; j < columns.length; j++) result.column(j).set(this.column(columns[j]));
    return result;
  }

  set(source: Matrix): this {
    kernels().copy(this.size, this.address, source.address);
    return this;
  }

  clear(): this {
    kernels().clear(this.size, this.address);
    return this;
  }

  clone(): Matrix {
    return Matrix.zeros(this.rows, this.columns).set(this);
  }

  /** A copy of the entries that outlives the workspace. */
  toArray(): Float64Array {
    return new Float64Array(this.values);
  }
}
