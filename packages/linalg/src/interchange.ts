import { Matrix as MlMatrix } from "ml-matrix";
import { type Dense, dense, toRows } from "./dense.js";

/** What is read of an ml-matrix object. Any version or view of one has it. */
export interface MlMatrixLike {
  readonly rows: number;
  readonly columns: number;
  get(row: number, column: number): number;
}

/** A copy of an ml-matrix object. */
export function fromMlMatrix(a: MlMatrixLike): Dense {
  return dense(a.rows, a.columns, (i, j) => a.get(i, j));
}

/** A copy as an ml-matrix object. */
export function toMlMatrix(a: Dense): MlMatrix {
  return a.rows * a.columns === 0 ? new MlMatrix(a.rows, a.columns) : new MlMatrix(toRows(a));
}
