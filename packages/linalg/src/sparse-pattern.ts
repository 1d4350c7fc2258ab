import type { Elimination } from "./elimination.js";

/**
 * Where the entries of a Cholesky factor lie when each node of an elimination stands for several unknowns:
 * compressed columns, each with its diagonal first, and then one dense square.
 * @internal
 */
export class SparsePattern {
  readonly size: number;
  /** The first column of the dense square. */
  readonly tail: number;
  /** Each node's first unknown. */
  readonly firsts: Int32Array;
  readonly columnStarts: Int32Array;
  readonly rowIndices: Int32Array;

  constructor({ order, later }: Elimination, widths: Int32Array) {
    this.firsts = new Int32Array(order.length);
    let size = 0;
    for (const node of order) {
      this.firsts[node] = size;
      size += widths[node];
    }
    this.size = size;
    this.tail = later.length < order.length ? this.firsts[order[later.length]] : size;

    this.columnStarts = new Int32Array(this.tail + 1);
    for (let k = 0, j = 0; k < later.length; k++) {
      let below = 0;
      for (const position of later[k]) below += widths[order[position]];
      for (let own = widths[order[k]]; own > 0; own--, j++) {
        this.columnStarts[j + 1] = this.columnStarts[j] + own + below;
      }
    }
    this.rowIndices = new Int32Array(this.columnStarts[this.tail]);
    for (let k = 0, j = 0, next = 0; k < later.length; k++) {
      for (let own = widths[order[k]]; own > 0; own--, j++) {
        for (let i = 0; i < own; i++) this.rowIndices[next++] = j + i;
        for (const position of later[k]) {
          const node = order[position];
          for (let i = 0; i < widths[node]; i++) this.rowIndices[next++] = this.firsts[node] + i;
        }
      }
    }
  }

  get entryCount(): number {
    return this.rowIndices.length + (this.size - this.tail) ** 2;
  }

  /** The position of the entry for two unknowns, which must be in the pattern. */
  locate(a: number, b: number): number {
    const row = Math.max(a, b);
    const column = Math.min(a, b);
    const { tail, rowIndices } = this;
    if (column >= tail) return rowIndices.length + row - tail + (column - tail) * (this.size - tail);
    let low = this.columnStarts[column];
    let high = this.columnStarts[column + 1] - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (rowIndices[middle] < row) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
