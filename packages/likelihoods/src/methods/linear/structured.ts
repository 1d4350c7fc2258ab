// ML or REML for a normal response whose residuals differ in variance or are correlated. At given residual parameters,
// whitening makes it a linear mixed model with a known sigma, and the gradient passes back through the whitening.

import { concatenate, indices, LOG_TWO_PI } from "@glmm-select/core";
import { gaussian, type ResidualStructure } from "@glmm-select/families";
import { at, Cholesky, combine, type Dense, dense, Matrix, withWorkspace } from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { maximizeToBoundary, surveyOf } from "../../driver/boundary.js";
import { climb, refuseStart, searchOptions } from "../../driver/direct.js";
import { effectsOf } from "../../driver/effects.js";
import { solverDiagnostics } from "../../driver/estimated.js";
import { inverseInformation } from "../../driver/information.js";
import type { Estimate, EstimateRequest } from "../../problem/likelihood.js";
import { allColumns, type LinearData, splitColumns } from "../../problem/linear-data.js";
import { blockStarts, loadingsOf, type Parameters, type Problem } from "../../problem/problem.js";
import { estimateLinear } from "./linear.js";
import { ProfiledObjective } from "./profiled.js";

const STEP = 1e-6;
/** Past both of these, the average information stands in for the observed, whose every column costs a pass over the rows. */
const [MANY_PARAMETERS, MANY_ROWS] = [25, 5000];

/** @internal */
export function isStructured({ conditional, blocks }: Problem): boolean {
  return conditional.residual !== undefined && !blocks.some(({ predictor }) => predictor);
}

/** The log-likelihood in the blocks' parameters and then the family's, with beta at its best. @internal */
export class StructuredObjective implements Objective {
  readonly whitened: ProfiledObjective;
  /** The data as `whitened` sees them. */
  readonly data: LinearData;
  readonly #residual: ResidualStructure;
  readonly #first: number;
  readonly #raw: Matrix;
  readonly #columns: Matrix;
  readonly #adjoint: Matrix;
  #family: Float64Array = new Float64Array(0);

  constructor(problem: Problem, reml: boolean) {
    this.#residual = problem.conditional.residual as ResidualStructure;
    this.#first = blockStarts(0, problem.blocks)[problem.blocks.length];
    this.#raw = allColumns(problem);
    [this.#columns, this.#adjoint] = [this.#raw.clone(), this.#raw.clone()];
    this.data = splitColumns(this.#columns, problem.blocks);
    this.whitened = new ProfiledObjective(this.data, { reml, rows: problem.x.rows, knownSigma: 1 });
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const [{ whitened }, first] = [this, this.#first];
    this.#family = x.slice(first);
    const whitening = this.#residual.at(this.#family);
    whitening.whiten(this.#columns.set(this.#raw));
    whitened.refresh();
    const inData = splitColumns(this.#adjoint, this.data.blocks);
    const value =
      whitened.evaluate(x.subarray(0, first), gradient.subarray(0, first), inData) - whitening.logDeterminant() / 2;
    if (!Number.isFinite(value)) return -Infinity;
    whitening.addGradient(gradient.subarray(first).fill(0), 1, this.#adjoint, this.#raw, 1);
    return value - (whitened.freedom * LOG_TWO_PI) / 2;
  }

  curvature(): Dense {
    const family = this.#family;
    const curvature = withWorkspace(() => {
      const whitening = this.#residual.at(family);
      const score = whitening.whitenTransposed(this.whitened.residual.clone());
      const [directions, centre] = [Matrix.zeros(score.rows, family.length), whitening.multiply(score.clone())];
      for (const [j, value] of family.entries()) {
        const ahead = this.#residual.at(family.with(j, value + STEP)).multiply(directions.column(j).set(score));
        combine(ahead, Math.SQRT1_2 / STEP, ahead, -Math.SQRT1_2 / STEP, centre);
      }
      return this.whitened.curvature(whitening.whiten(directions));
    });
    // A range that falls to zero loses its information, and this keeps its steps bounded.
    for (const j of indices(family.length, this.#first)) curvature.values[j * (curvature.rows + 1)] += 0.1;
    return curvature;
  }
}

/** From the fit with independent residuals of one variance. */
function startOf(problem: Problem): Parameters {
  const { observations, family } = problem;
  const plain = gaussian();
  const { parameters } = estimateLinear(
    { ...problem, family: plain, conditional: plain.bind(observations) },
    { rough: true },
    false,
  );
  const own = Float64Array.from(family.start(observations).parameters);
  own[0] += parameters.family[0] - plain.start(observations).parameters[0];
  return { ...parameters, family: own };
}

/** The coefficients are uncorrelated with the variances' parameters, as their expected information has it. */
function blockDiagonal(fixed: Dense, rest: Dense | null): Dense {
  const [p, size] = [fixed.rows, fixed.rows + (rest?.rows ?? 0)];
  return dense(size, size, (i, j) =>
    i < p && j < p ? at(fixed, i, j) : rest && i >= p && j >= p ? at(rest, i - p, j - p) : 0,
  );
}

export function estimateStructured(problem: Problem, request: EstimateRequest, reml: boolean): Estimate {
  const { blocks } = problem;
  return withWorkspace(() => {
    const start = request.start ?? startOf(problem);
    const objective = new StructuredObjective(problem, reml);
    const from = concatenate([...start.covariance, start.family]);
    const first = from.length - start.family.length;
    const scale = Math.exp(start.family[0]);
    const layout = {
      first: 0,
      blocks,
      scale: () => scale,
      survey: blocks.length > 0 ? surveyOf(problem, request) : undefined,
    };
    const options = searchOptions(request);
    const maximum = climb(problem, request, [objective, from, options], () =>
      maximizeToBoundary(objective, from, layout, options),
    );
    if (!request.rough && maximum.value === -Infinity) refuseStart();

    const { whitened } = objective;
    const covariance = whitened.split(maximum.x);
    const estimate: Estimate = {
      parameters: { fixed: whitened.beta, covariance, family: maximum.x.slice(first) },
      logLik: maximum.value,
      converged: maximum.converged,
      iterations: maximum.iterations,
      ...solverDiagnostics(whitened.system),
      vcov: null,
      effects: null,
      rowScores: null,
      warnings: [],
    };
    if (request.rough) return estimate;
    const effects = effectsOf(whitened.system, loadingsOf(blocks, covariance), whitened.u);
    const fixed = whitened.fixedFactor.inverse();
    const isLarge = start.family.length > MANY_PARAMETERS && problem.x.rows > MANY_ROWS;
    const rest = isLarge ? new Cholesky(objective.curvature()).inverse() : inverseInformation(objective, maximum, 0);
    return { ...estimate, effects, vcov: blockDiagonal(fixed, rest) };
  });
}
