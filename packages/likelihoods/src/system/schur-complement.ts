// A crossed system scaled by each factor's own block, with its largest factor eliminated. Between that factor and the
// others the system is [I, B; B', I + R], which leaves S = I + R - B'B. Nothing here is formed: each is a pass over the rows.
import { indices, sum } from "@glmm-select/core";
import {
  addCrossing,
  fromBundle,
  Matrix,
  ResidentLevels,
  type Side,
  scaleRows,
  solveBundle,
  toBundle,
  withWorkspace,
} from "@glmm-select/linalg";
import type { FactorColumns } from "./solver.js";

export class SchurComplement {
  /** The factor that is eliminated. Its unknowns come first in a bundle. */
  readonly eliminated: number;
  /** For each factor, its columns of A C'^-1, which the caller writes before `weigh`. */
  readonly scaled: readonly Matrix[];
  readonly #factors: readonly FactorColumns[];
  readonly #levels: readonly ResidentLevels[];
  readonly #size: number;
  readonly #ownSize: number;
  /** `scaled` times W, for the factors that carry the weights of some pair. */
  readonly #weighted: ReadonlyMap<number, Matrix>;
  /** The pairs of columns in B, the eliminated factor's first, and in R. The others' unknowns are counted from theirs. */
  readonly #inB: readonly (readonly [Side, Side])[];
  readonly #inR: readonly (readonly [Side, Side])[];

  constructor(factors: readonly FactorColumns[]) {
    const sizes = factors.map(({ grouping, a }) => grouping.levels * a.columns);
    const eliminated = sizes.indexOf(Math.max(...sizes));
    const others = indices(factors.length).filter((f) => f !== eliminated);
    [this.#factors, this.eliminated, this.#size, this.#ownSize] = [factors, eliminated, sum(sizes), sizes[eliminated]];
    this.#levels = factors.map(({ grouping }) => new ResidentLevels(grouping.index));
    this.scaled = factors.map(({ a }) => Matrix.zeros(a.rows, a.columns));
    this.#weighted = new Map([
      [eliminated, this.scaled[eliminated]],
      ...others.slice(0, -1).map((f) => [f, this.scaled[f].clone()] as const),
    ]);
    const sides = (f: number, columns: Matrix): Side[] =>
      this.sidesOf(f, columns).map((side) =>
        f === eliminated ? side : { ...side, first: side.first - this.#ownSize },
      );
    const pairs = (f: number, g: number): (readonly [Side, Side])[] =>
      sides(f, this.#weighted.get(f) as Matrix).flatMap((left) =>
        sides(g, this.scaled[g]).map((right) => [left, right] as const),
      );
    this.#inB = others.flatMap((g) => pairs(eliminated, g));
    this.#inR = others.flatMap((g, k) => others.slice(0, k).flatMap((f) => pairs(f, g)));
  }

  /** The columns of a matrix shaped like factor f's, placed as in a bundle of all the unknowns. */
  sidesOf(f: number, columns: Matrix): Side[] {
    const { start, grouping } = this.#factors[f];
    const first = (start - this.#factors[this.eliminated].start + this.#size) % this.#size;
    return indices(columns.columns).map((j) => ({
      levels: this.#levels[f],
      values: columns.column(j),
      first: first + j * grouping.levels,
    }));
  }

  weigh(weights: Matrix): void {
    for (const [f, out] of this.#weighted) scaleRows(out, weights, this.scaled[f]);
  }

  bundleOf(columns: Matrix): Matrix {
    return toBundle(columns, this.#factors[this.eliminated].start);
  }

  writeColumns(out: Matrix, bundle: Matrix): Matrix {
    return fromBundle(out, bundle, this.#factors[this.eliminated].start);
  }

  /** A bundle's unknowns of the eliminated factor, and its others. */
  split(bundle: Matrix): [own: Matrix, rest: Matrix] {
    return [bundle.column(0, this.#ownSize), bundle.column(this.#ownSize, this.#size - this.#ownSize)];
  }

  /** own -= B rest */
  subtractB(own: Matrix, rest: Matrix): Matrix {
    for (const [left, right] of this.#inB) addCrossing(own, left, -1, rest, right);
    return own;
  }

  /** rest += alpha B' own */
  addTransposedB(rest: Matrix, alpha: number, own: Matrix): void {
    for (const [left, right] of this.#inB) addCrossing(rest, right, alpha, own, left);
  }

  /** y += R x */
  addR(y: Matrix, x: Matrix): void {
    for (const [left, right] of this.#inR) {
      addCrossing(y, left, 1, x, right);
      addCrossing(y, right, 1, x, left);
    }
  }

  /** Overwrites a bundle of all the unknowns with the whole system's solution. */
  solve(bundle: Matrix, tolerance: number): ReturnType<typeof solveBundle> {
    const [own, rest] = this.split(bundle);
    const solution = withWorkspace(() => {
      const through = Matrix.zeros(own.rows, own.columns);
      const addProduct = (y: Matrix, x: Matrix): void => {
        this.addTransposedB(y, 1, this.subtractB(through.clear(), x));
        this.addR(y, x);
      };
      this.addTransposedB(rest, -1, own);
      return solveBundle(rest, addProduct, tolerance);
    });
    this.subtractB(own, rest);
    return solution;
  }
}
