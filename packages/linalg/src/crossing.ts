import { indices, takeCodes } from "@glmm-select/core";
import { scaleRows } from "./elementwise.js";
import { type Grouping, orderByGroup, residentIntegers } from "./grouping.js";
import { Matrix } from "./matrix.js";
import { Places } from "./places.js";
import { refuseShapes } from "./shapes.js";
import { kernels, withWorkspace } from "./workspace.js";

/** The levels whose eight lanes stay in the cache together. */
const TILE = 6144;

/** A factor's columns: its groups, their number, and where its unknowns start in a bundle. @internal */
export interface CrossedFactor {
  readonly grouping: Grouping;
  readonly width: number;
  readonly first: number;
}

/**
 * L'R, for the rows by unknowns matrices of two factors, as one entry for each row and pair of columns. The rows are taken
 * a tile of the right factor's levels at a time, and are best sorted by the left's.
 * @internal
 */
export class Crossing {
  readonly #factors: readonly [CrossedFactor, CrossedFactor];
  readonly #order: Places;
  readonly #levels: readonly number[];
  readonly #entries: Matrix;

  constructor(left: CrossedFactor, right: CrossedFactor) {
    const { index, levels } = right.grouping;
    const order = orderByGroup(
      index.map((level) => level / TILE),
      Math.ceil(levels / TILE),
    );
    [this.#factors, this.#order] = [[left, right], new Places(order)];
    this.#levels = this.#factors.map(({ grouping }) => residentIntegers(takeCodes(grouping.index, order)));
    this.#entries = Matrix.zeros(index.length, left.width * right.width);
  }

  /** Takes the two factors' values in each row. */
  set(left: Matrix, right: Matrix): void {
    if (left.columns * right.columns !== this.#entries.columns) refuseShapes("Crossing.set", left, right);
    withWorkspace(() => {
      const product = Matrix.unset(this.#entries.rows);
      for (const k of indices(this.#entries.columns)) {
        scaleRows(product, left.column(k % left.columns), right.column(Math.floor(k / left.columns)));
        this.#order.gather(this.#entries.column(k), product);
      }
    });
  }

  /** y += alpha L'R x */
  addTo(y: Matrix, alpha: number, x: Matrix): void {
    this.#add(0, y, alpha, x);
  }

  /** y += alpha R'L x */
  addTransposedTo(y: Matrix, alpha: number, x: Matrix): void {
    this.#add(1, y, alpha, x);
  }

  #add(to: number, y: Matrix, alpha: number, x: Matrix): void {
    if (y.rows !== x.rows) refuseShapes("Crossing", y, x);
    const [{ width }] = this.#factors;
    for (let k = 0; k < this.#entries.columns; k++) {
      const columns = [k % width, Math.floor(k / width)];
      const unknowns = (side: number, bundle: Matrix): number => {
        const { first, grouping } = this.#factors[side];
        return bundle.column(first + columns[side] * grouping.levels, grouping.levels).address;
      };
      const { rows, address } = this.#entries.column(k);
      kernels().crossLanes(
        y.rows,
        rows,
        this.#levels[to],
        this.#levels[1 - to],
        alpha,
        address,
        unknowns(1 - to, x),
        unknowns(to, y),
      );
    }
  }
}
