import { areEqual, GlmmError } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import {
  addRowProducts,
  addScaled,
  addScaledRows,
  affine,
  combine,
  type Dense,
  DesignColumns,
  dense,
  inner,
  Matrix,
  scaleRows,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import type { MarginalObjective } from "../../problem/likelihood.js";
import { type Parameters, type Problem, pack, scaleCoordinates, unpack } from "../../problem/problem.js";
import { stacked } from "../../problem/stacked.js";
import {
  covarianceGradient,
  dampLoadings,
  dampShapes,
  marginalGram,
  weighted,
  writeVarianceDirections,
} from "../../system/curvature.js";
import { Modes } from "../../system/modes.js";
import { RandomSystem } from "../../system/random-system.js";
import { addWeighted } from "../../system/solver.js";

/** A point this far below the best one is a failed step, and a poor start for the next search of the modes. */
const FAILED_STEP = 20;

/**
 * Laplace's approximation l = log f(y | u) - |u|^2 / 2 - log|H| / 2 at the mode u, with its exact gradient.
 * With h the diagonal of A H^-1 A', t = -h (dw / d eta) / 2 and v = H^-1 A't, the rows' scores are g = s + t - W A v,
 * so that dl / d beta = X'g and dl / dL = Z'(g u' + s v' - W A H^-1).
 * @internal
 */
export class LaplaceObjective implements MarginalObjective {
  readonly problem: Problem;
  readonly system: RandomSystem;
  readonly modes: Modes;
  readonly rowScores: Matrix;
  /** For each factor, g u' + s v' - W A H^-1. */
  readonly rowGradients: readonly Matrix[];
  readonly #tolerance: number;
  readonly #base: Matrix;
  readonly #fixed: DesignColumns;

  #best = -Infinity;
  /** The covariance parameters of the last evaluation. */
  #loadings: Float64Array = new Float64Array(0);
  #x: Float64Array = new Float64Array(0);
  #gradient: Float64Array = new Float64Array(0);

  /** `tolerance` bounds the Newton decrement of the modes. */
  constructor(given: Problem, tolerance = 1e-12) {
    const problem = stacked(given);
    const { rows } = problem.x;
    this.problem = problem;
    this.system = new RandomSystem(problem.blocks);
    this.modes = new Modes(this.system, problem.conditional, rows, problem.lastMode);
    this.rowScores = Matrix.zeros(rows);
    this.rowGradients = this.system.likeColumns();
    this.#base = Matrix.zeros(rows);
    this.#fixed = new DesignColumns(problem.x);
    this.#tolerance = tolerance;
  }

  /** The approximation with its modes found at `parameters`. */
  static at(problem: Problem, parameters: Parameters, tolerance?: number): LaplaceObjective {
    const [objective, x] = [new LaplaceObjective(problem, tolerance), pack(parameters)];
    objective.evaluate(x, new Float64Array(x.length));
    return objective;
  }

  /** A new matrix V^-1 X = W X - W A U at the last modes. `effects` receives U = H^-1 A'W X. */
  marginalWeighted(effects?: Matrix): Matrix {
    return this.system.solveMarginal(this.problem.x.clone(), this.modes.weights, effects);
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { problem, system, modes } = this;
    const { fixed, covariance, family } = unpack(problem, x);
    system.setCovariance(covariance);
    const base = this.#fixed.addProduct(problem.offset ? this.#base.set(problem.offset) : this.#base.clear(), fixed);
    const loadings = x.slice(fixed.length, x.length - family.length);
    const keepsLoadings = areEqual(loadings, this.#loadings);
    this.#loadings = loadings;
    const peak = modes.find(base, family, this.#tolerance, problem.family.normal !== undefined, keepsLoadings);
    if (this.#best === -Infinity) this.#x = x;
    if (peak === -Infinity) return peak;
    const value = problem.conditional.constant + peak - system.solver.logDeterminant() / 2;
    if (value > this.#best - FAILED_STEP) modes.remember();
    this.#best = Math.max(this.#best, value);
    this.#x = x;
    this.#gradient = gradient;
    return value + withWorkspace(() => this.#differentiate(gradient, covariance, family));
  }

  /** Returns the change in -log|H| / 2 over the modes' remaining step. */
  #differentiate(gradient: Float64Array, covariance: readonly Float64Array[], family: Float64Array): number {
    const { problem, system, modes, rowScores, rowGradients } = this;
    const { score, weight, weights, u } = modes;
    const { coupling } = problem.conditional;
    const leverage = Matrix.zeros(score.rows);
    const tilt = Matrix.zeros(score.rows);
    const shift = Matrix.zeros(score.rows);

    system.expand(shift, 1, modes.remainder);
    addWeighted(score, -1, weights, shift);
    addScaled(modes.eta, 1, shift);
    addScaled(u, 1, modes.remainder);

    if (coupling && !coupling.addParameterSkew && family.length > 0) {
      throw new GlmmError(
        "unsupported",
        `The ${problem.family.name} family couples its rows and has parameters.`,
        "Give its coupling addParameterSkew.",
      );
    }
    const inFamily = new Float64Array(family.length);
    system.solver.inverseRows(rowGradients);
    for (const [f, { a }] of system.factors.entries()) {
      if (!coupling) addRowProducts(leverage, 1, a, rowGradients[f]);
      coupling?.addSkew(tilt, -0.5, weight, a, rowGradients[f]);
      coupling?.addParameterSkew?.(inFamily, -0.5, weight, a, rowGradients[f]);
    }
    const correction = inner(addScaledRows(tilt, -0.5, leverage, modes.weightSlope), shift);
    // A normal response has constant weights, so t and v are zero.
    const v = Matrix.zeros(system.size);
    const isTilted = !problem.family.normal;
    shift.clear();
    if (isTilted) system.expand(shift, 1, system.solve(system.project(v, tilt)));
    addWeighted(combine(rowScores, 1, score, 1, tilt), -1, weights, shift);

    affine(tilt, -1, weight);
    for (const part of rowGradients) {
      if (coupling) affine(part, -1, modes.weigh(part, part));
      else scaleRows(part, tilt, part);
    }
    system.addOuter(rowGradients, 1, rowScores, u);
    if (isTilted) system.addOuter(rowGradients, 1, score, v);

    gradient.set(this.#fixed.crossProduct(rowScores).values);
    gradient.set(covarianceGradient(system, covariance, rowGradients), problem.x.columns);
    const inBlocks = gradient.subarray(problem.x.columns);
    system.addShapeTraces(inBlocks);
    system.addShapeForms(inBlocks, -0.5, u, u);
    system.addShapeForms(inBlocks, -1, u, v);
    const m = family.length;
    if (m === 0) return correction;
    const terms = this.#familyTerms(family);
    for (let j = 0; j < m; j++) {
      gradient[gradient.length - m + j] =
        inFamily[j] +
        total(terms.column(j)) +
        inner(terms.column(m + j), shift) -
        inner(terms.column(2 * m + j), leverage) / 2;
    }
    return correction;
  }

  #familyTerms(family: Float64Array): Matrix {
    const terms = Matrix.zeros(this.problem.x.rows, 3 * family.length);
    if (family.length > 0) this.problem.conditional.differentiate?.(terms, this.modes.eta, family);
    return terms;
  }

  curvature(): Dense {
    const { problem, system, modes } = this;
    // No point has had modes, so there is nothing to measure.
    if (this.#best === -Infinity) return dense(this.#x.length, this.#x.length, (i, j) => Number(i === j));
    const { covariance, family } = unpack(problem, this.#x);
    const { rows, columns: p } = problem.x;
    const [size, m] = [this.#x.length, family.length];
    const curvature = withWorkspace(() => {
      const variances = Matrix.zeros(rows, size - p - m);
      writeVarianceDirections(variances, system, covariance, modes.u, modes.score);
      // A family parameter moves the scores through -ds / d parameter, as a column does through W x.
      const slopes = problem.family.normal ? Matrix.zeros(rows, m) : this.#familyTerms(family).column(m, m);
      return marginalGram(system, rows, [
        weighted(problem.x, modes.weights, this.#fixed),
        weighted(variances, modes.weights),
        { count: m, weighed: (out, first) => affine(out, -1, slopes.column(first, out.columns)) },
      ]);
    });
    const own = this.#familyCurvature(family);
    for (let i = 0; i < m * m; i++) {
      curvature.values[size - m + (i % m) + (size - m + Math.floor(i / m)) * size] += own.values[i];
    }
    const scale = predictorScale(problem.family, family);
    dampShapes(curvature, p, problem.blocks);
    return dampLoadings(curvature, scaleCoordinates(p, problem.blocks), this.#x, this.#gradient, scale);
  }

  /** Minus the second derivatives of log f in the family's parameters, with the predictor held still. */
  #familyCurvature(family: Float64Array): Dense {
    const m = family.length;
    if (m === 0 || this.problem.family.normal)
      return dense(m, m, () => 2 * (this.problem.wholeRows ?? this.problem.x.rows));
    const own = this.problem.conditional.parameterCurvature?.(this.modes.eta, family);
    if (own) return own;
    const step = 1e-5;
    const slopes = (moved: number): number[] =>
      withWorkspace(() => {
        const terms = this.#familyTerms(family.map((value, j) => (j === moved ? value + step : value)));
        return Array.from(family, (_, j) => total(terms.column(j)));
      });
    const [centre, ...ahead] = Array.from({ length: m + 1 }, (_, j) => slopes(j - 1));
    return dense(m, m, (i, j) => (centre[i] + centre[j] - ahead[j][i] - ahead[i][j]) / (2 * step));
  }
}
