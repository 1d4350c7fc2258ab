import { indices } from "@glmm-select/core";
import type { SparseSymmetric } from "@glmm-select/linalg";
import { applySparse, ConstrainedRoot, columnOf, inner, Matrix, pinWeight } from "@glmm-select/linalg";
import { addOuterToBlocks, addOuterToRows, type FactorColumns, partOf, type Solver, type Weights } from "./solver.js";

/** Holds the effects orthogonal to the null space of each singular precision. `inner` factors H with those pinned. */
export class ConstrainedSolver implements Solver {
  readonly #root: ConstrainedRoot;

  constructor(
    private readonly inner: Solver,
    private readonly factors: readonly FactorColumns[],
    size: number,
  ) {
    const directions = factors.flatMap((factor) => {
      const precision = factor.grouping.prior?.precision;
      const { basis, pins = [] } = precision?.nullSpace ?? {};
      if (!precision || !basis) return [];
      return indices(factor.a.columns).flatMap((column) =>
        pins.map((level, k) => ({
          factor,
          column,
          level,
          weight: pinWeight(precision, level),
          values: columnOf(basis, k),
        })),
      );
    });
    const [basis, pins] = [0, 1].map(() => Matrix.zeros(size, directions.length));
    for (const [k, { factor, column, level, weight, values }] of directions.entries()) {
      partOf(basis.column(k), factor).column(column).values.set(values);
      partOf(pins.column(k), factor).column(column).values[level] = Math.sqrt(weight);
    }
    this.#root = new ConstrainedRoot(inner, basis, pins);
  }

  factor(weights: Weights): boolean {
    return this.inner.factor(weights) && this.#root.update();
  }

  logDeterminant(): number {
    return this.#root.logDeterminant();
  }

  forward(x: Matrix): Matrix {
    return this.#root.forward(x);
  }

  back(x: Matrix): Matrix {
    return this.#root.back(x);
  }

  inverseRows(out: readonly Matrix[]): void {
    this.inner.inverseRows(out);
    this.#root.eachCorrection((weight, w) => addOuterToRows(out, this.factors, weight, w, w));
  }

  inverseBlocks(factor: number): Matrix {
    const blocks = this.inner.inverseBlocks(factor);
    this.#root.eachCorrection((weight, w) => addOuterToBlocks(blocks, this.factors[factor], weight, w, w));
    return blocks;
  }

  traceWith(factor: number, matrix: SparseSymmetric): number {
    let trace = this.inner.traceWith?.(factor, matrix) ?? Number.NaN;
    this.#root.eachCorrection((weight, w) => {
      const own = partOf(w, this.factors[factor]);
      trace += weight * inner(own, applySparse(own.clone(), matrix, own));
    });
    return trace;
  }
}
