import { GlmmError } from "@glmm-select/core";
import {
  addOuterProduct,
  addProduct,
  at,
  Cholesky,
  dense,
  groupStarts,
  Matrix,
  orderByGroup,
  outerProduct,
  product,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import type { RandomSystem } from "../../system/random-system.js";
import { type Weights, weigh } from "../../system/solver.js";
import type { Components } from "./components.js";
import type { Frame } from "./frame.js";

/** Importance weights degenerate well before this many effects, and the dense factors grow as its cube. */
const MOST_EFFECTS = 1000;

interface Part {
  /** C'^-1 */
  readonly root: Matrix;
  /** The sum of e g'. */
  readonly moments: Matrix;
  readonly node: Matrix;
  readonly work: Matrix;
}

/** With several grouping factors, each connected component has a dense factor of its own. */
export class ComponentFrame implements Frame {
  readonly #system: RandomSystem;
  readonly #componentOfRow: Int32Array;
  /** The entries of u, by component. */
  readonly #order: Int32Array;
  /** For each column of A, the position within its component of the effect that each row multiplies. */
  readonly #positions: readonly Int32Array[];
  readonly #parts: readonly Part[];
  readonly #node: Matrix;
  readonly #work: Matrix;

  constructor(system: RandomSystem, { count, rows, effects, sizes }: Components) {
    const largest = sizes.reduce((a, b) => Math.max(a, b));
    if (largest > MOST_EFFECTS) {
      const cause = `The grouping factors link ${largest} random effects into one integral, and draws can cover ${MOST_EFFECTS}.`;
      throw new GlmmError("too-large", cause, 'Use the likelihood "laplace".');
    }
    const starts = groupStarts(effects.index, count);
    const within = new Int32Array(system.size);
    this.#system = system;
    this.#componentOfRow = rows.index;
    this.#order = orderByGroup(effects.index, count);
    for (const [place, j] of this.#order.entries()) within[j] = place - starts[effects.index[j]];
    this.#positions = system.factors.flatMap(({ grouping, a, start }) =>
      Array.from({ length: a.columns }, (_, j) => grouping.index.map((k) => within[start + j * grouping.levels + k])),
    );
    [this.#node, this.#work] = [0, 1].map(() => Matrix.zeros(system.size));
    this.#parts = Array.from(sizes, (size, c) => ({
      root: Matrix.zeros(size, size),
      moments: Matrix.zeros(size, size),
      node: this.#node.view(starts[c], size),
      work: this.#work.view(starts[c], size),
    }));
  }

  /** Calls `visit` with each pair of columns of A and the entry of a component's matrix that a row gives them. */
  #forEachPair(visit: (row: number, a: number, b: number, component: number, entry: number) => void): void {
    const positions = this.#positions;
    for (const [i, c] of this.#componentOfRow.entries()) {
      const size = this.#parts[c].root.rows;
      for (let a = 0; a < positions.length; a++) {
        for (let b = 0; b < positions.length; b++) visit(i, a, b, c, positions[a][i] + positions[b][i] * size);
      }
    }
  }

  align(weights: Weights): void {
    const columns = columnsOf(this.#system.factors.map(({ a }) => a));
    const blocks = this.#parts.map(({ root }) => dense(root.rows, root.rows, (i, j) => Number(i === j)));
    withWorkspace(() => {
      const weighted = columnsOf(
        this.#system.factors.map(({ a }) => weigh(Matrix.zeros(a.rows, a.columns), weights, a)),
      );
      this.#forEachPair((i, a, b, c, entry) => {
        blocks[c].values[entry] += columns[a][i] * weighted[b][i];
      });
    });
    for (const [c, { root, moments }] of this.#parts.entries()) {
      root.values.set(new Cholesky(blocks[c], 0).inverseRoot().values);
      moments.clear();
    }
  }

  #gather({ values: to }: Matrix, { values: from }: Matrix): void {
    const order = this.#order;
    for (let j = 0; j < order.length; j++) to[j] = from[order[j]];
  }

  displace(out: Matrix, node: Matrix): Matrix {
    this.#gather(this.#node, node);
    const [order, to, from] = [this.#order, out.values, this.#work.clear().values];
    for (const part of this.#parts) addProduct(part.work, 1, part.root, part.node);
    for (let j = 0; j < order.length; j++) to[order[j]] = from[j];
    return out;
  }

  accumulate(_node: Matrix, slope: Matrix): void {
    this.#gather(this.#work, slope);
    for (const { moments, node, work } of this.#parts) addOuterProduct(moments, 1, node, work);
  }

  sensitivityRows(out: readonly Matrix[], shares: Matrix): void {
    const blocks = this.#parts.map((part, c) => {
      const root = toDense(part.root);
      const m = product(toDense(part.moments), root);
      const share = shares.values[c];
      const s = dense(m.rows, m.rows, (a, b) => Number(a === b) + share * at(m, Math.max(a, b), Math.min(a, b)));
      return outerProduct(product(root, s), root).values;
    });
    const from = columnsOf(this.#system.factors.map(({ a }) => a));
    const to = columnsOf(out.map((part) => part.clear()));
    this.#forEachPair((i, a, b, c, entry) => {
      to[a][i] += blocks[c][entry] * from[b][i];
    });
  }
}

function columnsOf(parts: readonly Matrix[]): Float64Array[] {
  return parts.flatMap((part) => Array.from({ length: part.columns }, (_, j) => part.column(j).values));
}
