// What any mixture over one grouping factor needs: the clusters' likelihoods at given effects, and their posteriors.
import { addProduct, addScaled, exp, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";
import { fixedPredictor, type Problem, type RandomBlock } from "../../problem/problem.js";
import { weigh, weightsOf } from "../../system/solver.js";
import { zeroNonFinite } from "../integral/node-sums.js";

/** Stands in for the log of zero, where an effect puts a cluster outside the family's range. */
const IMPOSSIBLE = -1e100;

/** log F, each cluster's log-likelihood without its constant, given the first block's effects. @internal */
export class ClusterLikelihoods {
  readonly problem: Problem;
  readonly block: RandomBlock;
  readonly count: number;
  /** The rows' terms at the effects last visited. */
  readonly eta: Matrix;
  readonly score: Matrix;
  readonly weight: Matrix;
  readonly ones: Matrix;
  family: Float64Array = new Float64Array(0);
  readonly #terms: Matrix;
  readonly #base: Matrix;
  readonly #point: Matrix;

  constructor(problem: Problem) {
    const { rows } = problem.x;
    this.problem = problem;
    [this.block] = problem.blocks;
    this.count = this.block.grouping.levels;
    this.#terms = Matrix.zeros(rows, 4);
    [this.score, this.weight] = [this.#terms.column(1), this.#terms.column(2)];
    [this.eta, this.#base] = [0, 1].map(() => Matrix.zeros(rows));
    this.ones = Matrix.filled(rows, 1);
    this.#point = Matrix.zeros(this.block.z.columns);
  }

  setParameters(fixed: Float64Array, family: Float64Array): void {
    fixedPredictor(this.#base, this.problem, fixed);
    this.family = family;
  }

  /** With the same effects in every cluster. */
  atPoint(out: Matrix, point: ArrayLike<number>): Matrix {
    this.#point.values.set(point);
    addProduct(this.eta.set(this.#base), 1, this.block.z, this.#point);
    return this.#sum(out);
  }

  /** With a row of `effects` for each cluster. */
  atOwn(out: Matrix, effects: Matrix): Matrix {
    this.block.grouping.spread(this.eta.set(this.#base), 1, this.block.z, effects);
    return this.#sum(out);
  }

  #sum(out: Matrix): Matrix {
    this.problem.conditional.evaluate(this.#terms, this.eta, this.family);
    const { values } = this.block.grouping.sum(out, this.#terms.column(0), this.ones);
    let isPossible = true;
    for (let i = 0; i < values.length; i++)
      if (!(values[i] > IMPOSSIBLE)) [values[i], isPossible] = [IMPOSSIBLE, false];
    if (!isPossible) zeroNonFinite(this.#terms);
    return out;
  }

  /** out[row] = its cluster's entry of `byCluster` */
  spread(out: Matrix, byCluster: Matrix): Matrix {
    return this.block.grouping.spread(out.clear(), 1, this.ones, byCluster);
  }

  /** out = diag(byRow) W v */
  weigh(out: Matrix, byRow: Matrix, v: Matrix): Matrix {
    return scaleRows(out, byRow, weigh(out, weightsOf(this.problem.conditional, this.weight), v));
  }
}

/** From log F with a column for each class, writes the posteriors and each cluster's log L. Returns the sum of those. */
export function mix(posterior: Matrix, logMarginals: Matrix, logF: Matrix, masses: readonly number[]): number {
  const n = logF.rows;
  const [from, to, top] = [logF.values, posterior.values, logMarginals.values.fill(-Infinity)];
  for (const [k, mass] of masses.entries()) {
    const logMass = Math.log(mass);
    for (let i = 0; i < n; i++) {
      to[i + k * n] = from[i + k * n] + logMass;
      if (to[i + k * n] > top[i]) top[i] = to[i + k * n];
    }
  }
  // The floor keeps later products clear of denormal numbers, which are slow.
  for (let k = 0; k < masses.length; k++)
    for (let i = 0; i < n; i++) to[i + k * n] = Math.max(-300, to[i + k * n] - top[i]);
  exp(posterior, posterior);
  return withWorkspace(() => {
    const sums = Matrix.zeros(n);
    for (let k = 0; k < masses.length; k++) addScaled(sums, 1, posterior.column(k));
    let result = 0;
    for (let i = 0, { values } = sums; i < n; i++) {
      top[i] += Math.log(values[i]);
      values[i] = 1 / values[i];
      result += top[i];
    }
    scaleRows(posterior, sums, posterior);
    return result > IMPOSSIBLE / 2 ? result : -Infinity;
  });
}
