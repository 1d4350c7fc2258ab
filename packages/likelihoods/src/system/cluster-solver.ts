import { BatchCholesky, Matrix } from "@glmm-select/linalg";
import { type FactorColumns, type Solver, type Weights, weigh } from "./solver.js";

/** With one grouping factor H is block diagonal, and the clusters are factored side by side. */
export class ClusterSolver implements Solver {
  readonly #columns: FactorColumns;
  readonly #batch: BatchCholesky;
  readonly #weighted: Matrix;
  readonly #inverse: Matrix;

  constructor(columns: FactorColumns) {
    const { grouping, a } = columns;
    this.#columns = columns;
    this.#batch = new BatchCholesky(grouping.levels, a.columns);
    this.#weighted = Matrix.zeros(a.rows);
    this.#inverse = Matrix.zeros(grouping.levels, a.columns ** 2);
  }

  factor(weights: Weights): boolean {
    const { grouping, a } = this.#columns;
    for (let j = 0; j < a.columns; j++) {
      const below = a.columns - j;
      weigh(this.#weighted, weights, a.column(j));
      grouping.sum(this.#batch.entries.column(j * (a.columns + 1), below), a.column(j, below), this.#weighted);
    }
    return this.#batch.factor();
  }

  logDeterminant(): number {
    return this.#batch.logDeterminant();
  }

  forward(x: Matrix): Matrix {
    return this.#batch.forward(x);
  }

  back(x: Matrix): Matrix {
    return this.#batch.back(x);
  }

  inverseRows([out]: readonly Matrix[]): void {
    const { grouping, a } = this.#columns;
    const inverse = this.inverseBlocks();
    out.clear();
    for (let j = 0; j < a.columns; j++) grouping.spread(out.column(j), 1, a, inverse.column(j * a.columns, a.columns));
  }

  inverseBlocks(): Matrix {
    return this.#batch.invert(this.#inverse);
  }
}

/** Without random effects H has no rows. */
export const EMPTY_SOLVER: Solver = {
  factor: () => true,
  logDeterminant: () => 0,
  forward: (x) => x,
  back: (x) => x,
  inverseRows: () => undefined,
  inverseBlocks: () => Matrix.zeros(0),
};
