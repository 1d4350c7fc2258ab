// Several vectors side by side, so that one pass over the rows serves them all. A bundle has a row for each vector, which
// is its lane, and a column for each unknown.
import { residentIntegers } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { kernels } from "./workspace.js";

/** @internal */
export const LANES = 8;

/** A new bundle of up to eight columns, whose unknowns start from row `first` and wrap round. Lanes left over are zero. @internal */
export function toBundle({ rows, columns, values }: Matrix, first = 0): Matrix {
  const lanes = columns > 2 ? LANES : 2;
  const bundle = Matrix.zeros(lanes, rows);
  const to = bundle.values;
  for (let k = 0, i = first; k < rows; k++, i = i + 1 < rows ? i + 1 : 0) {
    for (let j = 0; j < columns; j++) to[j + k * lanes] = values[i + j * rows];
  }
  return bundle;
}

/** @internal */
export function fromBundle(out: Matrix, { rows: lanes, values }: Matrix, first = 0): Matrix {
  const { rows, columns, values: to } = out;
  for (let k = 0, i = first; k < rows; k++, i = i + 1 < rows ? i + 1 : 0) {
    for (let j = 0; j < columns; j++) to[i + j * rows] = values[j + k * lanes];
  }
  return out;
}

/** Each row's level of one factor, as the kernels read it. @internal */
export class ResidentLevels {
  readonly rows: number;
  readonly address: number;

  constructor(index: Int32Array) {
    [this.rows, this.address] = [index.length, residentIntegers(index)];
  }
}

/** One column of one factor: its levels, its value in each row, and where its unknowns start in a bundle. @internal */
export interface Side {
  readonly levels: ResidentLevels;
  readonly values: Matrix;
  readonly first: number;
}

function unknownsOf(bundle: Matrix, { first }: Side): number {
  return bundle.address + first * bundle.stride;
}

/** Adds to each row its value of `left`, times the entry of x'y between its unknowns of the two sides. @internal */
export function addPairings(out: Matrix, x: Matrix, left: Side, y: Matrix, right: Side): void {
  const { rows } = left.levels;
  if (x.rows !== LANES || y.rows !== LANES || out.size !== rows || left.values.size !== rows)
    refuseShapes("addPairings", out, x, y, left.values);
  kernels().pairEight(
    rows,
    left.levels.address,
    right.levels.address,
    left.values.address,
    unknownsOf(x, left),
    unknownsOf(y, right),
    out.address,
  );
}
