import { GlmmError } from "@glmm-select/core";
import { refuseShapes } from "./shapes.js";
import type { Scope } from "./workspace.js";
import { currentScope, heapBuffer, heapDoubles, kernels, reserve } from "./workspace.js";

/** Up to this many entries, a loop copies sooner than a view can be made. */
const FEW = 32;

function refuseReleased(): never {
  throw new GlmmError(
    "released-matrix",
    "This matrix's workspace has ended.",
    "Copy it out with toDense() before withWorkspace() returns.",
  );
}

/** A column-major matrix in the kernels' memory, alive until its `withWorkspace` ends. A vector has one column. */
export class Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly #address: number;
  readonly #scope: Scope;
  #values: Float64Array | undefined;

  private constructor(rows: number, columns: number, address: number, scope: Scope) {
    this.rows = rows;
    this.columns = columns;
    this.#address = address;
    this.#scope = scope;
  }

  static zeros(rows: number, columns = 1): Matrix {
    return Matrix.unset(rows, columns).clear();
  }

  /** For a caller that writes every entry before it reads any. @internal */
  static unset(rows: number, columns = 1): Matrix {
    return new Matrix(rows, columns, reserve(rows * columns), currentScope());
  }

  static filled(rows: number, value: number): Matrix {
    const result = Matrix.unset(rows);
    kernels().fill(rows, result.address, value);
    return result;
  }

  /** A copy of column-major `values`. */
  static from(values: ArrayLike<number>, rows = values.length, columns = 1): Matrix {
    if (values.length > rows * columns)
      refuseShapes("Matrix.from", { rows: values.length, columns: 1 }, { rows, columns });
    const result = values.length < rows * columns ? Matrix.zeros(rows, columns) : Matrix.unset(rows, columns);
    if (values.length > FEW) result.values.set(values);
    else
      for (let k = 0, heap = heapDoubles(), first = result.#address / 8; k < values.length; k++)
        heap[first + k] = values[k];
    return result;
  }

  /** Where the entries start. Once its workspace has ended they are another matrix's, so that is refused. */
  get address(): number {
    if (!this.#scope.isOpen) refuseReleased();
    return this.#address;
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
    const { address } = this;
    this.#values ??= new Float64Array(heapBuffer(), address, this.size);
    return this.#values;
  }

  /** `count` columns from `first`, sharing this matrix's memory. */
  column(first: number, count = 1): Matrix {
    if (!(first >= 0 && first + count <= this.columns) && this.rows > 0)
      refuseShapes(`A view from column ${first}`, this, { rows: this.rows, columns: count });
    return new Matrix(this.rows, count, this.address + first * this.rows * 8, this.#scope);
  }

  /** The entries from `offset` on, read as a matrix of another shape that shares this one's memory. */
  view(offset: number, rows: number, columns = 1): Matrix {
    if (!(offset >= 0 && offset + rows * columns <= this.size))
      refuseShapes(`A view from entry ${offset}`, this, { rows, columns });
    return new Matrix(rows, columns, this.address + offset * 8, this.#scope);
  }

  /** A copy of the listed columns. */
  pick(columns: readonly number[]): Matrix {
    const result = Matrix.unset(this.rows, columns.length);
    for (let j = 0; j < columns.length; j++) result.column(j).set(this.column(columns[j]));
    return result;
  }

  set(source: Matrix): this {
    if (source.size !== this.size) refuseShapes("set", this, source);
    kernels().copy(this.size, this.address, source.address);
    return this;
  }

  clear(): this {
    kernels().clear(this.size, this.address);
    return this;
  }

  clone(): Matrix {
    return Matrix.unset(this.rows, this.columns).set(this);
  }

  /** A copy of the entries that outlives the workspace. */
  toArray(): Float64Array {
    const { size } = this;
    if (size > FEW) return new Float64Array(this.values);
    const result = new Float64Array(size);
    for (let k = 0, heap = heapDoubles(), first = this.address / 8; k < size; k++) result[k] = heap[first + k];
    return result;
  }
}
