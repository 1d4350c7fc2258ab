// The variational factors of the random effects' covariances and of the residual variances.
import { digamma, dot, indices, LOG_TWO_PI, sum } from "@glmm-select/core";
import { type RandomBlock, RandomSystem } from "@glmm-select/likelihoods";
import {
  addGram,
  addRowProducts,
  at,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  product,
  scaled,
  scaleRows,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { gammaDivergence, type Pair, PRIOR } from "./factors.js";

/** A column v, with P v and with the standardized effects H^-1 A'T v that it implies. */
export interface Direction {
  readonly projected: Matrix;
  readonly effects: Matrix;
}

export class Noise {
  readonly system: RandomSystem;
  /** Each block's inverse Wishart. */
  readonly covariances: { scale: Dense; readonly freedom: number }[];
  /** Each class's gamma. */
  precisions: Pair[];
  readonly #classes: Int32Array;
  readonly #counts: number[];
  /** The diagonal of T. */
  readonly #weights: Matrix;
  #loadings: Dense[] = [];

  /** Every variance starts at 1. */
  constructor(blocks: readonly RandomBlock[], classes: Int32Array, classCount: number) {
    this.system = new RandomSystem(blocks);
    this.covariances = blocks.map(({ grouping, form: { size } }) => {
      const freedom = PRIOR.freedom + grouping.levels;
      return { freedom, scale: dense(size, size, (i, j) => (i === j ? freedom : 0)) };
    });
    this.#classes = classes;
    this.#counts = indices(classCount).fill(0);
    for (const own of classes) this.#counts[own]++;
    this.precisions = this.#counts.map((count) => [PRIOR.precision[0] + count / 2, PRIOR.precision[0] + count / 2]);
    this.#weights = Matrix.zeros(classes.length);
    this.#factor();
  }

  #factor(): void {
    const weights = this.#weights.values;
    for (const [i, own] of this.#classes.entries()) weights[i] = this.precisions[own][0] / this.precisions[own][1];
    this.#loadings = this.covariances.map(({ scale, freedom }) => new Cholesky(scaled(scale, 1 / freedom)).lower);
    this.system.setLoadings(this.#loadings);
    this.system.solver.factor(this.#weights);
  }

  /** Writes P v = T (v - A u) and u = H^-1 A'T v, for each column v. */
  project({ projected, effects }: Direction, v: Matrix): void {
    const { system } = this;
    for (let j = 0; j < v.columns; j++) {
      const [column, u] = [projected.column(j), effects.column(j)];
      system.solve(system.project(u, scaleRows(column, this.#weights, v.column(j))));
      scaleRows(column, this.#weights, system.expand(column.set(v.column(j)), -1, u));
    }
  }

  /** Its part of the bound, apart from the quadratic form in the residuals. */
  bound(): number {
    const rows = this.precisions.map(
      (own, c) =>
        (this.#counts[c] * (digamma(own[0]) - Math.log(own[1]) - LOG_TWO_PI)) / 2 -
        gammaDivergence(own, PRIOR.precision),
    );
    const effects = this.covariances.map(({ scale, freedom }) => {
      const factor = new Cholesky(scale);
      const root = factor.inverseRoot().values;
      return -(PRIOR.freedom * factor.logDeterminant() + freedom * PRIOR.scale * dot(root, root)) / 2;
    });
    return sum(rows) + sum(effects) - this.system.solver.logDeterminant() / 2;
  }

  /** The second moment of the residuals from the fixed part is the sum over the directions of weight v v'. */
  update(directions: readonly (readonly [weight: number, direction: Direction])[]): void {
    const { system } = this;
    const weights = this.#weights.values;
    withWorkspace(() => {
      const [squares, spread] = [Matrix.zeros(weights.length), Matrix.zeros(weights.length)];
      const moments = system.blocks.map(({ form }) => Matrix.zeros(form.size, form.size));
      for (const [weight, { projected, effects }] of directions) {
        addRowProducts(squares, weight, projected, projected);
        for (const [b, moment] of moments.entries()) addGram(moment, weight, system.blockPart(effects, b));
      }
      const inverseRows = system.likeColumns();
      system.solver.inverseRows(inverseRows);
      for (const [f, part] of inverseRows.entries()) addRowProducts(spread, 1, part, system.factors[f].a);
      const rates = this.precisions.map((): number => PRIOR.precision[1]);
      for (const [i, own] of this.#classes.entries())
        rates[own] += (squares.values[i] / weights[i] ** 2 + spread.values[i]) / 2;
      this.precisions = this.precisions.map(([shape], c) => [shape, rates[c]]);

      for (const [b, { form }] of system.blocks.entries()) {
        const { factor, first } = system.placements[b];
        const [inverse, width] = [system.solver.inverseBlocks(factor), system.factors[factor].a.columns];
        const known = toDense(moments[b]);
        const second = dense(
          form.size,
          form.size,
          (i, j) => at(known, i, j) + sum(inverse.column(first + i + (first + j) * width).values),
        );
        const total = outerProduct(product(this.#loadings[b], second), this.#loadings[b]);
        const isDiagonal = form.pattern === "diagonal";
        this.covariances[b].scale = dense(form.size, form.size, (i, j) =>
          i === j ? PRIOR.scale + at(total, i, j) : isDiagonal ? 0 : at(total, i, j),
        );
      }
    });
    this.#factor();
  }

  /** The posterior means, or where there are too few draws for a mean, the inverses of the mean precisions. */
  means(): { covariances: Dense[]; variances: number[] } {
    return {
      covariances: this.covariances.map(({ scale, freedom }, b) => {
        const divisor = freedom - 1 - (this.system.blocks[b].form.pattern === "diagonal" ? 1 : scale.rows);
        return scaled(scale, 1 / (divisor > 0 ? divisor : freedom));
      }),
      variances: this.precisions.map(([shape, rate]) => rate / (shape > 1.5 ? shape - 1 : shape)),
    };
  }
}
