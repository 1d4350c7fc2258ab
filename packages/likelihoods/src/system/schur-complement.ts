// A crossed system scaled by each factor's own block, with its largest factor eliminated. Between that factor and the
// others the system is [I, B; B', I + R], which leaves S = I + R - B'B. A product with each is a pass over the rows.
import { indices, sum } from "@glmm-select/core";
import {
  Crossing,
  fromBundle,
  inner,
  Matrix,
  scaleRows,
  solveBundle,
  toBundle,
  withWorkspace,
} from "@glmm-select/linalg";
import type { FactorColumns } from "./solver.js";

interface Pair {
  readonly left: number;
  readonly right: number;
  readonly crossing: Crossing;
}

export class SchurComplement {
  /** The factor that is eliminated. */
  readonly eliminated: number;
  /** Where each factor's unknowns start in a bundle. The eliminated one's come first. */
  readonly firsts: readonly number[];
  readonly #start: number;
  readonly #ownSize: number;
  readonly #inB: readonly Pair[];
  readonly #inR: readonly Pair[];

  constructor(factors: readonly FactorColumns[]) {
    const sizes = factors.map(({ grouping, a }) => grouping.levels * a.columns);
    const eliminated = sizes.indexOf(Math.max(...sizes));
    const others = indices(factors.length).filter((f) => f !== eliminated);
    [this.eliminated, this.#start, this.#ownSize] = [eliminated, factors[eliminated].start, sizes[eliminated]];
    this.firsts = factors.map(({ start }) => (start - this.#start + sum(sizes)) % sum(sizes));
    const crossed = factors.map(({ grouping, a }, f) => ({
      grouping,
      width: a.columns,
      first: f === eliminated ? 0 : this.firsts[f] - this.#ownSize,
    }));
    const pair = (left: number, right: number): Pair => ({
      left,
      right,
      crossing: new Crossing(crossed[left], crossed[right]),
    });
    this.#inB = others.map((g) => pair(eliminated, g));
    this.#inR = others.flatMap((g, k) => others.slice(0, k).map((f) => pair(f, g)));
  }

  /** `scaled` holds each factor's columns of A C'^-1. */
  set(scaled: readonly Matrix[], weights: Matrix): void {
    for (const { left, right, crossing } of [...this.#inB, ...this.#inR]) {
      const { rows, columns } = scaled[left];
      withWorkspace(() => crossing.set(scaleRows(Matrix.zeros(rows, columns), weights, scaled[left]), scaled[right]));
    }
  }

  bundleOf(columns: Matrix): Matrix {
    return toBundle(columns, this.#start);
  }

  writeColumns(out: Matrix, bundle: Matrix): Matrix {
    return fromBundle(out, bundle, this.#start);
  }

  /** A bundle's unknowns of the eliminated factor, and its others. */
  split(bundle: Matrix): [own: Matrix, rest: Matrix] {
    return [bundle.column(0, this.#ownSize), bundle.column(this.#ownSize, bundle.columns - this.#ownSize)];
  }

  /** own -= B rest */
  subtractB(own: Matrix, rest: Matrix): Matrix {
    for (const { crossing } of this.#inB) crossing.addTo(own, -1, rest);
    return own;
  }

  /** rest += alpha B' own */
  #addTransposedB(rest: Matrix, alpha: number, own: Matrix): void {
    for (const { crossing } of this.#inB) crossing.addTransposedTo(rest, alpha, own);
  }

  /** y += R x */
  addR(y: Matrix, x: Matrix): void {
    for (const { crossing } of this.#inR) {
      crossing.addTo(y, 1, x);
      crossing.addTransposedTo(y, 1, x);
    }
  }

  /** Overwrites a bundle of all the unknowns with the whole system's solution. */
  solve(bundle: Matrix, tolerance: number): ReturnType<typeof solveBundle> {
    const [own, rest] = this.split(bundle);
    const solution = withWorkspace(() => {
      const through = Matrix.zeros(own.rows, own.columns);
      const addProduct = (y: Matrix, x: Matrix): void => {
        this.#addTransposedB(y, 1, this.subtractB(through.clear(), x));
        this.addR(y, x);
      };
      if (inner(own, own) !== 0) this.#addTransposedB(rest, -1, own);
      return solveBundle(rest, addProduct, tolerance);
    });
    this.subtractB(own, rest);
    return solution;
  }
}
