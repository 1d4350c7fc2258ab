import { GlmmError, sum } from "@glmm-select/core";
import type { SparsePrecision } from "@glmm-select/linalg";
import {
  addProduct,
  addRowProducts,
  applySparse,
  type Dense,
  inner,
  Matrix,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import type { RandomBlock } from "../problem/problem.js";
import { loadingsOf } from "../problem/problem.js";
import { ClusterSolver, EMPTY_SOLVER } from "./cluster-solver.js";
import { ConstrainedSolver } from "./constrained-solver.js";
import { IterativeSolver } from "./iterative-solver.js";
import type { Weights } from "./solver.js";
import { addWeighted, type FactorColumns, partOf, type Solver, weigh } from "./solver.js";
import { SparseSolver } from "./sparse-solver.js";

export interface Halves {
  readonly left: Matrix;
  readonly right: Matrix;
  finish(x: Matrix): Matrix;
}

/** Where a block's columns are within its factor's. */
export interface Placement {
  readonly factor: number;
  readonly first: number;
}

function solverFor(factors: readonly FactorColumns[], size: number): Solver {
  const groupings = factors.map(({ grouping }) => grouping);
  if (groupings.length === 0) return EMPTY_SOLVER;
  if (groupings.some(({ prior }) => prior?.precision?.nullSpace))
    return new ConstrainedSolver(new SparseSolver(factors), factors, size);
  if (groupings.some(({ prior }) => prior)) return new SparseSolver(factors);
  if (groupings.length === 1) return new ClusterSolver(factors[0]);
  const [{ probeSeed }] = groupings;
  return probeSeed === undefined ? new SparseSolver(factors) : new IterativeSolver(factors, probeSeed);
}

/** The operator A = Z L from the standardized effects u to the rows, and the solver for I + A'W A. @internal */
export class RandomSystem {
  readonly blocks: readonly RandomBlock[];
  readonly factors: readonly FactorColumns[];
  readonly placements: readonly Placement[];
  /** The length of u. */
  readonly size: number;
  readonly solver: Solver;
  /** Null unless some factor's levels are related. */
  readonly #precisionTimesU: Matrix | null;
  readonly #hasShapes: boolean;

  constructor(blocks: readonly RandomBlock[]) {
    const other = blocks.find(({ predictor }) => predictor)?.predictor;
    if (other)
      throw new GlmmError(
        "unsupported",
        `This method does not follow random terms in the ${other} part.`,
        "Leave them out, or use bootstrap.",
      );
    const groupings = [...new Set(blocks.map(({ grouping }) => grouping))];
    const widths = groupings.map(() => 0);
    this.blocks = blocks;
    this.placements = blocks.map(({ grouping, form }) => {
      const factor = groupings.indexOf(grouping);
      widths[factor] += form.rank;
      return { factor, first: widths[factor] - form.rank };
    });
    const sizes = groupings.map(({ levels }, f) => levels * widths[f]);
    this.size = sum(sizes);
    this.factors = groupings.map((grouping, f) => ({
      grouping,
      a: Matrix.zeros(grouping.index.length, widths[f]),
      start: sum(sizes.slice(0, f)),
    }));
    this.#precisionTimesU = groupings.some(({ prior }) => prior) ? Matrix.zeros(this.size) : null;
    this.#hasShapes = groupings.some(({ prior }) => prior?.shape);
    this.solver = solverFor(this.factors, this.size);
  }

  /** One new matrix for each factor, shaped like its part of A. */
  likeColumns(): Matrix[] {
    return this.factors.map(({ a }) => Matrix.zeros(a.rows, a.columns));
  }

  /** Block b's columns, out of one matrix for each factor. */
  blockColumns(byFactor: readonly Matrix[], b: number): Matrix {
    const { factor, first } = this.placements[b];
    return byFactor[factor].column(first, this.blocks[b].form.rank);
  }

  /** Block b's columns of A. */
  loaded(b: number): Matrix {
    const { factor, first } = this.placements[b];
    return this.factors[factor].a.column(first, this.blocks[b].form.rank);
  }

  /** Block b's part of `u`, levels by rank. */
  blockPart(u: Matrix, b: number): Matrix {
    const { factor, first } = this.placements[b];
    return partOf(u, this.factors[factor]).column(first, this.blocks[b].form.rank);
  }

  setLoadings(loadings: readonly Dense[]): void {
    withWorkspace(() => {
      this.blocks.forEach(({ z }, b) => {
        addProduct(this.loaded(b).clear(), 1, z, toMatrix(loadings[b]));
      });
    });
  }

  /** Sets the loadings, and the shape of any prior that has one. That is the last of its block's parameters. */
  setCovariance(covariance: readonly Float64Array[]): void {
    this.setLoadings(loadingsOf(this.blocks, covariance));
    if (!this.#hasShapes) return;
    for (const [b, { grouping }] of this.blocks.entries())
      grouping.prior?.shape?.set(covariance[b][covariance[b].length - 1]);
  }

  /** Adds `term` to the gradient in each prior's shape. The blocks' parameters start at entry 0 of `gradient`. */
  #addInShapes(gradient: Float64Array, term: (slope: SparsePrecision, b: number) => number): void {
    if (!this.#hasShapes) return;
    let end = 0;
    for (const [b, { grouping, form }] of this.blocks.entries()) {
      end += form.parameterCount;
      const slope = grouping.prior?.shape?.slope;
      if (slope) gradient[end - 1] += withWorkspace(() => term(slope, b));
    }
  }

  /** Adds alpha u' dQ v, where dQ is the derivative of a prior's precision in its shape. */
  addShapeForms(gradient: Float64Array, alpha: number, u: Matrix, v: Matrix): void {
    this.#addInShapes(
      gradient,
      (slope, b) =>
        alpha * inner(this.blockPart(u, b), applySparse(this.blockPart(v, b).clone(), slope, this.blockPart(v, b))),
    );
  }

  /** Adds the derivative of (log|Q| - log|H|) / 2. */
  addShapeTraces(gradient: Float64Array): void {
    this.#addInShapes(
      gradient,
      (slope, b) => (slope.logDeterminant - Number(this.solver.traceWith?.(this.placements[b].factor, slope))) / 2,
    );
  }

  /** The precision of u times `u`, which for independent levels is `u` itself. The next call overwrites it. */
  priorPull(u: Matrix): Matrix {
    if (!this.#precisionTimesU) return u;
    this.#precisionTimesU.set(u);
    for (const factor of this.factors) {
      factor.grouping.prior?.applyPrecision(partOf(this.#precisionTimesU, factor), partOf(u, factor));
    }
    return this.#precisionTimesU;
  }

  /** out = A'v */
  project(out: Matrix, v: Matrix): Matrix {
    for (const factor of this.factors) factor.grouping.sum(partOf(out, factor), factor.a, v);
    return out;
  }

  /** out += alpha A u */
  expand(out: Matrix, alpha: number, u: Matrix): Matrix {
    for (const factor of this.factors) factor.grouping.spread(out, alpha, factor.a, partOf(u, factor));
    return out;
  }

  /** x = H^-1 x */
  solve(x: Matrix): Matrix {
    return this.solver.solve?.(x) ?? this.solver.back(this.solver.forward(x));
  }

  /**
   * v = V^-1 v = W v - W A U in place, where V = W^-1 + A K A' and H is factored at `weights`, which are 1 by default.
   * `effects` receives U = H^-1 A'W v.
   */
  solveMarginal(v: Matrix, weights?: Weights, effects?: Matrix): Matrix {
    return withWorkspace(() => {
      const [scratch, shift] = [Matrix.zeros(this.size), Matrix.zeros(weights ? v.rows : 0)];
      if (weights) weigh(v, weights, v);
      for (let j = 0; j < v.columns; j++) {
        const column = v.column(j);
        const u = this.solve(this.project(effects?.column(j) ?? scratch, column));
        if (weights) addWeighted(column, -1, weights, this.expand(shift.clear(), 1, u));
        else this.expand(column, -1, u);
      }
      return v;
    });
  }

  /** A new matrix A'V. */
  #projected(v: Matrix): Matrix {
    const result = Matrix.unset(this.size, v.columns);
    for (let j = 0; j < v.columns; j++) this.project(result.column(j), v.column(j));
    return result;
  }

  /** A new matrix C^-1 A'V, so that its Gram matrix is V'A H^-1 A'V. */
  whiten(v: Matrix): Matrix {
    return this.#forward(this.#projected(v));
  }

  #forward(projected: Matrix): Matrix {
    for (let j = 0; j < projected.columns; j++) this.solver.forward(projected.column(j));
    return projected;
  }

  /**
   * Matrices whose cross-product is V'A H^-1 A'V. `finish` turns a combination of the columns of `right` into the same
   * combination of H^-1 A'V. With a Cholesky factor the two are one matrix. They may overwrite `projected`, which is A'V.
   */
  halves(v: Matrix, projected = this.#projected(v)): Halves {
    const { solver } = this;
    if (solver.solve) return { left: projected, right: solver.solve(projected.clone()), finish: (x) => x };
    const whitened = this.#forward(projected);
    return { left: whitened, right: whitened, finish: (x) => solver.back(x) };
  }

  /** New matrices: A H^-1 for each factor, and the diagonal of A H^-1 A', which is each row's variance given the data. */
  rowVariances(rows: number): { inverseRows: Matrix[]; variances: Matrix } {
    const [inverseRows, variances] = [this.likeColumns(), Matrix.zeros(rows)];
    this.solver.inverseRows(inverseRows);
    for (const [f, { a }] of this.factors.entries()) addRowProducts(variances, 1, a, inverseRows[f]);
    return { inverseRows, variances };
  }

  /** Adds alpha v[i] u[group of i, j] to entry (i, j) of each factor's matrix in `out`. */
  addOuter(out: readonly Matrix[], alpha: number, v: Matrix, u: Matrix): void {
    this.factors.forEach((factor, f) => {
      const part = partOf(u, factor);
      for (let j = 0; j < part.columns; j++) factor.grouping.spread(out[f].column(j), alpha, v, part.column(j));
    });
  }
}
