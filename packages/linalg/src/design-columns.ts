// Centred indicators are not sparse, but each is one value in all but a few rows. Products then need only those rows.
import { indices } from "@glmm-select/core";
import { addScaled, affine, inner, total } from "./elementwise.js";
import { Matrix } from "./matrix.js";
import { addCrossProduct, addGram, addProduct } from "./products.js";
import { refuseShapes } from "./shapes.js";
import { withWorkspace } from "./workspace.js";

/** With fewer columns of that kind, the dense kernels are as fast. */
const LEAST_COLUMNS = 32;
/** The most rows, as a share, in which such a column departs from its usual value. */
const MOST_DEPARTURES = 1 / 16;

interface NearlyConstant {
  readonly usual: number;
  readonly rows: Int32Array;
  readonly departures: Float64Array;
}

/** Null also for the odd such column whose departures lie at the three rows that are looked at first. */
function nearlyConstant(values: Float64Array): NearlyConstant | null {
  const [a, b, c] = [0.1, 0.45, 0.8].map((share) => values[Math.floor(share * values.length)]);
  if (a !== b && a !== c && b !== c) return null;
  const [usual, most] = [a === b ? a : c, MOST_DEPARTURES * values.length];
  const rows: number[] = [];
  for (let i = 0; i < values.length; i++) if (values[i] !== usual && rows.push(i) > most) return null;
  return { usual, rows: Int32Array.from(rows), departures: Float64Array.from(rows, (i) => values[i] - usual) };
}

function gatheredSum({ rows, departures }: NearlyConstant, values: Float64Array): number {
  let result = 0;
  for (let k = 0; k < rows.length; k++) result += departures[k] * values[rows[k]];
  return result;
}

/** Products with a matrix X that must not change, which are quicker where it holds the indicators of many levels. @internal */
export class DesignColumns {
  readonly #x: Matrix;
  /** For each column, or null where X is taken as dense throughout. */
  readonly #sparse: readonly (NearlyConstant | null)[] | null;

  constructor(x: Matrix) {
    const found = x.columns < LEAST_COLUMNS ? [] : indices(x.columns).map((j) => nearlyConstant(x.column(j).values));
    this.#x = x;
    this.#sparse = found.filter(Boolean).length >= Math.max(LEAST_COLUMNS, 0.75 * x.columns) ? found : null;
  }

  /** out += X beta */
  addProduct(out: Matrix, beta: Float64Array): Matrix {
    const x = this.#x;
    if (!this.#sparse) return withWorkspace(() => addProduct(out, 1, x, Matrix.from(beta)));
    if (out.size !== x.rows || beta.length !== x.columns) refuseShapes("X beta", out, x);
    const { values } = out;
    let shift = 0;
    for (const [j, column] of this.#sparse.entries()) {
      if (!column) {
        addScaled(out, beta[j], x.column(j));
        continue;
      }
      const { usual, rows, departures } = column;
      shift += usual * beta[j];
      for (let k = 0; k < rows.length; k++) values[rows[k]] += beta[j] * departures[k];
    }
    return affine(out, 1, out, shift);
  }

  /** A new matrix X'V, for the first `count` columns of X. */
  crossProduct(v: Matrix, count = this.#x.columns): Matrix {
    const x = this.#x;
    const result = Matrix.zeros(count, v.columns);
    if (!this.#sparse) return addCrossProduct(result, 1, x.column(0, count), v);
    if (v.rows !== x.rows) refuseShapes("X'V", x, v);
    const out = result.values;
    for (let c = 0; c < v.columns; c++) {
      const other = v.column(c);
      const [{ values }, whole] = [other, total(other)];
      for (let j = 0; j < count; j++) {
        const column = this.#sparse[j];
        out[j + c * count] = column ? column.usual * whole + gatheredSum(column, values) : inner(x.column(j), other);
      }
    }
    return result;
  }

  /** A new matrix X'X. */
  gram(): Matrix {
    const x = this.#x;
    return this.#sparse ? this.crossProduct(x) : addGram(Matrix.zeros(x.columns, x.columns), 1, x);
  }
}
