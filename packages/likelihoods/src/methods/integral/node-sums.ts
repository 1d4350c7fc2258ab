import { addCrossProduct, addScaled, exp, Matrix, scaleRows, total, withWorkspace } from "@glmm-select/linalg";
import type { Parameters, Problem } from "../../problem/problem.js";
import { covarianceGradient } from "../../system/curvature.js";
import type { Domain } from "./rule.js";

/** A node this far below the mode, in logs, has no weight. */
const NEGLIGIBLE = -600;

/** The density of the data at one value of u after another, and weighted sums of its derivatives with u held still. */
export class NodeSums {
  /** log f, s, w and dw / d eta at the last node. */
  readonly terms: Matrix;
  /** s times its component's weight at the last node. */
  readonly weightedScore: Matrix;
  /** Each row's sum of s. */
  readonly rowScores: Matrix;
  /** For each factor, each row's sum of s u'. */
  readonly rowGradients: readonly Matrix[];
  /** Each row's sum of the derivatives of log f in the family's parameters. */
  readonly familyScores: Matrix;
  readonly #problem: Problem;
  readonly #domain: Domain;
  readonly #eta: Matrix;
  readonly #ones: Matrix;
  readonly #familyTerms: Matrix;
  readonly #squares: Matrix;
  readonly #logDensity: Matrix;
  readonly #score: Matrix;
  #isFinite = true;

  constructor(problem: Problem, domain: Domain, familyCount: number) {
    const { rows } = problem.x;
    this.#problem = problem;
    this.#domain = domain;
    this.terms = Matrix.zeros(rows, 4);
    [this.#logDensity, this.#score] = [this.terms.column(0), this.terms.column(1)];
    [this.weightedScore, this.rowScores, this.#eta] = [0, 1, 2].map(() => Matrix.zeros(rows));
    this.rowGradients = domain.system.likeColumns();
    this.familyScores = Matrix.zeros(rows, familyCount);
    this.#familyTerms = Matrix.zeros(rows, 3 * familyCount);
    this.#ones = Matrix.filled(rows, 1);
    this.#squares = Matrix.zeros(domain.components.count);
  }

  clear(): void {
    for (const sums of [this.rowScores, this.familyScores, ...this.rowGradients]) sums.clear();
  }

  /** Writes each component's log f(y | u) - |u|^2 / 2, without the constants. */
  visit(out: Matrix, base: Matrix, u: Matrix, family: Float64Array): Matrix {
    const { system, components } = this.#domain;
    this.#problem.conditional.evaluate(this.terms, system.expand(this.#eta.set(base), 1, u), family);
    components.rows.sum(out, this.#logDensity, this.#ones);
    this.#isFinite = total(out) > -1e100;
    return addScaled(out, -0.5, components.effects.sum(this.#squares, u, u));
  }

  /** Adds the node last visited, with a weight for each component. */
  add(u: Matrix, weights: Matrix, family: Float64Array): void {
    const { system, components } = this.#domain;
    if (!this.#isFinite) zeroNonFinite(this.#score);
    components.rows.spread(this.weightedScore.clear(), 1, this.#score, weights);
    addScaled(this.rowScores, 1, this.weightedScore);
    system.addOuter(this.rowGradients, 1, this.weightedScore, u);
    if (family.length === 0) return;
    this.#problem.conditional.differentiate?.(this.#familyTerms, this.#eta, family);
    if (!this.#isFinite) zeroNonFinite(this.#familyTerms);
    for (let j = 0; j < family.length; j++) {
      components.rows.spread(this.familyScores.column(j), 1, this.#familyTerms.column(j), weights);
    }
  }

  /** Multiplies each component's sums by its entry of `shares`. */
  rescale(shares: Matrix): void {
    const byRow = this.#domain.components.rows.spread(this.weightedScore.clear(), 1, this.#ones, shares);
    for (const sums of [this.rowScores, this.familyScores, ...this.rowGradients]) scaleRows(sums, byRow, sums);
  }

  /** The sums as a gradient in the packed parameters. */
  writeGradient(gradient: Float64Array, { covariance, family }: Parameters): void {
    const { x } = this.#problem;
    withWorkspace(() => gradient.set(addCrossProduct(Matrix.zeros(x.columns), 1, x, this.rowScores).values));
    gradient.set(covarianceGradient(this.#domain.system, covariance, this.rowGradients), x.columns);
    const first = gradient.length - family.length;
    for (let j = 0; j < family.length; j++) gradient[first + j] = total(this.familyScores.column(j));
  }
}

/** A node outside the family's range has no weight, and must not spoil the sums. */
export function zeroNonFinite({ values }: Matrix): void {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) values[i] = 0;
}

/** out = exp(logs), with exact zeros where the log is very low or undefined. */
export function weightsFrom(out: Matrix, logs: Matrix): Matrix {
  const [to, from] = [exp(out, logs).values, logs.values];
  for (let c = 0; c < to.length; c++) if (!(from[c] > NEGLIGIBLE)) to[c] = 0;
  return out;
}
