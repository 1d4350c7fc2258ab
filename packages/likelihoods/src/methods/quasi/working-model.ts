import { dot, indices } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addProduct,
  addScaled,
  affine,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  inner,
  Matrix,
  toDense,
  toMatrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { familyInformation } from "../../driver/family-information.js";
import { fixedPredictor, type Problem } from "../../problem/problem.js";
import { marginalGram, weighted, writeVarianceDirections } from "../../system/curvature.js";
import { RandomSystem } from "../../system/random-system.js";
import { type Weights, weigh, weightsOf } from "../../system/solver.js";

const MOST_STEPS = 100;
const MOST_HALVINGS = 30;

export interface WorkingSettings {
  /** Whether the family's parameters count as fixed effects, as thresholds do. */
  readonly isBordered: boolean;
  /** Of a normal prior on every coefficient but the intercept. */
  readonly precision?: number;
  /** Replaces the observed weights. */
  reweigh?(weight: Matrix, eta: Matrix, family: Float64Array): void;
}

/** Where the density is expanded. */
export interface Centre {
  readonly fixed: Float64Array;
  readonly family: Float64Array;
  readonly u: Float64Array;
}

/** A direction of the fixed effects, of unit information, with the random effects that move to make up for it. */
export interface Conjugate {
  /** The change in the predictor. */
  readonly change: Matrix;
  /** The fall in the rows' scores: W times the change, and the thresholds' part. */
  readonly pull: Matrix;
  /** The fall in u. */
  readonly offset: Matrix;
}

/** The linear mixed model that a second-order expansion of log f(y | eta) makes, for any loadings. */
export class WorkingModel {
  readonly problem: Problem;
  readonly system: RandomSystem;
  /** At the centre. */
  readonly eta: Matrix;
  readonly weight: Matrix;
  readonly weightSlope: Matrix;
  readonly weights: Weights;
  /** At the last solution: the effects, and the rows' scores. */
  readonly u: Matrix;
  readonly score: Matrix;
  /** Of the information X'V^-1 X. */
  fixedFactor = new Cholesky(dense(0, 0));
  centre: Centre;
  readonly #settings: WorkingSettings;
  readonly #terms: Matrix;
  /** W X, then minus the scores' derivatives in the thresholds. */
  readonly #pulls: Matrix;
  /** s + W A u */
  readonly #response: Matrix;
  readonly #whitened: Matrix;
  #information = dense(0, 0);
  #slope: Float64Array = new Float64Array(0);
  #step: Float64Array = new Float64Array(0);

  constructor(problem: Problem, fixed: Float64Array, family: Float64Array, settings: WorkingSettings) {
    const { rows, columns } = problem.x;
    const width = columns + (settings.isBordered ? family.length : 0);
    this.problem = problem;
    this.system = new RandomSystem(problem.blocks);
    this.#settings = settings;
    this.#terms = Matrix.zeros(rows, 4);
    [this.weight, this.weightSlope] = [this.#terms.column(2), this.#terms.column(3)];
    this.weights = weightsOf(problem.conditional, this.weight);
    [this.eta, this.score, this.#response] = [0, 1, 2].map(() => Matrix.zeros(rows));
    this.u = Matrix.zeros(this.system.size);
    this.#pulls = Matrix.zeros(rows, width);
    this.#whitened = Matrix.zeros(this.system.size, width);
    this.centre = { fixed, family, u: new Float64Array(this.system.size) };
  }

  priorCost(fixed: Float64Array): number {
    const free = fixed.subarray(Number(this.problem.intercept));
    return ((this.#settings.precision ?? 0) * dot(free, free)) / 2;
  }

  /** Moves the centre, and returns log f(y | u) - |u|^2 / 2 there without its constant, or -Infinity. */
  moveTo(centre: Centre): number {
    const { problem, system, eta } = this;
    this.centre = centre;
    const squares = withWorkspace(() => {
      const u = Matrix.from(centre.u);
      system.expand(fixedPredictor(eta, problem, centre.fixed), 1, u);
      return inner(u, system.priorPull(u));
    });
    problem.conditional.evaluate(this.#terms, eta, centre.family);
    const value = total(this.#terms.column(0)) - squares / 2 - this.priorCost(centre.fixed);
    return Number.isFinite(value) ? value : -Infinity;
  }

  /** Freezes the weights and the working response at the centre. */
  expand(): void {
    const { problem, system, eta, weight } = this;
    const { x, conditional } = problem;
    const { fixed, family, u } = this.centre;
    const { precision = 0, reweigh } = this.#settings;
    const [p, width, pulls] = [x.columns, this.#pulls.columns, this.#pulls];
    const m = width - p;
    reweigh?.(weight, eta, family);
    withWorkspace(() => {
      const score = this.#terms.column(1);
      const random = system.expand(Matrix.zeros(x.rows), 1, Matrix.from(u));
      addScaled(weigh(this.#response, this.weights, random), 1, score);
      weigh(pulls.column(0, p), this.weights, x);
      const terms = Matrix.zeros(x.rows, 3 * m);
      if (m > 0) conditional.differentiate?.(terms, eta, family);
      affine(pulls.column(p, m), -1, terms.column(m, m));

      const slope = addCrossProduct(Matrix.zeros(width), 1, pulls, random);
      addCrossProduct(slope.view(0, p), 1, x, score);
      this.#slope = slope.toArray();
      for (let j = 0; j < m; j++) this.#slope[p + j] += total(terms.column(j));
      const cross = toDense(addCrossProduct(Matrix.zeros(p, width), 1, x, pulls));
      const own = m > 0 ? familyInformation(conditional, eta, family) : dense(0, 0);
      this.#information = dense(width, width, (i, j) =>
        Math.min(i, j) < p ? at(cross, Math.min(i, j), Math.max(i, j)) : at(own, i - p, j - p),
      );
      for (let j = Number(problem.intercept); j < p; j++) {
        this.#slope[j] -= precision * fixed[j];
        this.#information.values[j * (width + 1)] += precision;
      }
    });
  }

  /** Maximizes the expansion at the system's present loadings. Returns the maximum up to a constant, or -Infinity. */
  solve(): number {
    const { system, u, score } = this;
    const whitened = this.#whitened;
    if (!system.solver.factor(this.weights)) return -Infinity;
    return withWorkspace(() => {
      whitened.set(system.whiten(this.#pulls));
      const response = system.whiten(this.#response);
      this.fixedFactor = new Cholesky(toDense(addGram(toMatrix(this.#information), -1, whitened)), 1e-15);
      if (this.fixedFactor.dropped.length > 0) return -Infinity;
      const slope = addCrossProduct(Matrix.from(this.#slope), -1, whitened, response).values;
      this.#step = this.fixedFactor.solve(slope);
      const step = Matrix.from(this.#step);
      system.solver.back(addProduct(u.set(response), -1, whitened, step));
      weigh(score, this.weights, system.expand(score.clear(), -1, u));
      addProduct(addScaled(score, 1, this.#response), -1, this.#pulls, step);
      return (inner(response, response) + dot(slope, this.#step)) / 2;
    });
  }

  /** The last solution, as a centre. */
  solution(): Centre {
    const { fixed, family } = this.centre;
    const step = this.#step;
    return {
      fixed: fixed.map((value, j) => value + step[j]),
      family: family.map((value, j) => value + (step[fixed.length + j] ?? 0)),
      u: this.u.toArray(),
    };
  }

  /** Moves to `target`, or part of the way, until the value is above `floor`. */
  approach(target: Centre, floor: number): number {
    const origin = this.centre;
    for (let halving = 0; halving <= MOST_HALVINGS; halving++) {
      const between = (key: keyof Centre): Float64Array =>
        origin[key].map((from, j) => from + (target[key][j] - from) / 2 ** halving);
      const value = this.moveTo({ fixed: between("fixed"), family: between("family"), u: between("u") });
      if (value > floor) return value;
    }
    return -Infinity;
  }

  /** The joint mode of the fixed and random effects, by Newton's method. The model is left expanded and solved there. */
  findMode(start: Centre): number {
    let value = this.moveTo(start);
    if (value === -Infinity) value = this.moveTo({ ...start, u: new Float64Array(start.u.length) });
    for (let step = 0, gain = Infinity; step < MOST_STEPS && value > -Infinity; step++) {
      this.expand();
      const isConcave = this.solve() > -Infinity;
      const noise = 1e-13 * Math.abs(value) + 1e-12;
      if (gain < noise) return isConcave ? value : -Infinity;
      if (!isConcave && !this.#solveConcavePart()) break;
      // Terms that cancel can round by more than a last step gains.
      const next = this.approach(this.solution(), value - 1000 * noise);
      [gain, value] = [next - value, next];
    }
    return -Infinity;
  }

  /** Where the density is not log-concave, the information can be indefinite away from the mode. */
  #solveConcavePart(): boolean {
    const { values } = this.weight;
    for (let i = 0; i < values.length; i++) values[i] = Math.abs(values[i]);
    this.expand();
    return this.solve() > -Infinity;
  }

  /** Visits directions whose outer products sum to the fixed effects' share of the joint covariance. */
  forEachConjugate(visit: (conjugate: Conjugate) => void): void {
    const { problem, system } = this;
    withWorkspace(() => {
      const root = toMatrix(this.fixedFactor.inverseRoot());
      const [change, pull] = [0, 1].map(() => Matrix.zeros(problem.x.rows));
      const offset = Matrix.zeros(system.size);
      for (let j = 0; j < root.columns; j++) {
        system.solver.back(addProduct(offset.clear(), 1, this.#whitened, root.column(j)));
        weigh(pull, this.weights, system.expand(change.clear(), -1, offset));
        addProduct(pull, 1, this.#pulls, root.column(j));
        addProduct(change, 1, problem.x, root.view(j * root.rows, problem.x.columns));
        visit({ change, pull, offset });
      }
    });
  }

  /** The average of the observed and the expected information of the covariance parameters. */
  averageInformation(covariance: readonly Float64Array[]): Dense {
    const { problem, system } = this;
    const n = covariance.reduce((count, own) => count + own.length, 0);
    return withWorkspace(() => {
      const directions = Matrix.zeros(problem.x.rows, n);
      writeVarianceDirections(directions, system, covariance, this.u, this.score);
      const gram = marginalGram(system, problem.x.rows, [weighted(directions, this.weights)]);
      const cross = addCrossProduct(Matrix.zeros(this.#pulls.columns, n), 1, this.#pulls, directions);
      addCrossProduct(cross, -1, this.#whitened, system.whiten(weigh(directions, this.weights, directions)));
      const shared = crossProduct(crossProduct(this.fixedFactor.inverseRoot(), toDense(cross)));
      return dense(n, n, (i, j) => at(gram, i, j) - at(shared, i, j));
    });
  }

  /** The covariance of the packed parameters, given that of the ones after the fixed effects which are not bordered. */
  packedCovariance(others: Dense): Dense {
    const inverse = this.fixedFactor.inverse();
    const p = this.problem.x.columns;
    const { family } = this.centre;
    const size = p + family.length + this.problem.blocks.reduce((count, { form }) => count + form.parameterCount, 0);
    const result = dense(size, size);
    const place = (part: Dense, positions: readonly number[]): void => {
      for (const [b, j] of positions.entries()) {
        for (const [a, i] of positions.entries()) result.values[i + j * size] = at(part, a, b);
      }
    };
    const border = inverse.rows - p;
    place(others, indices(size - p - border, p));
    place(inverse, [...indices(p), ...indices(border, size - border)]);
    return result;
  }
}
