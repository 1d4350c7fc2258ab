import { concatenate, LOG_TWO_PI } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import {
  addRowProducts,
  addScaled,
  affine,
  at,
  type Dense,
  dense,
  inner,
  Matrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { refuseStart } from "../../driver/direct.js";
import { familyInformation } from "../../driver/family-information.js";
import { inverseInformation } from "../../driver/information.js";
import type { Estimate, EstimateRequest } from "../../problem/likelihood.js";
import { loadingsOf, type Parameters, type Problem, scaleCoordinates } from "../../problem/problem.js";
import { covarianceGradient, dampLoadings } from "../../system/curvature.js";
import { addWeighted, weigh } from "../../system/solver.js";
import { addTilt } from "../../system/tilt.js";
import { concludeWorking } from "../quasi/conclude.js";
import { splitCovariance } from "../quasi/working-likelihood.js";
import { type Centre, WorkingModel } from "../quasi/working-model.js";
import { maximizeRestricted } from "./outer.js";

/**
 * Laplace's approximation to the integral over the random and the fixed effects, in the covariance's and the family's
 * parameters. Its gradient is that of `LaplaceObjective` with X among the columns of A.
 */
export class IntegratedObjective implements Objective {
  readonly model: WorkingModel;
  #best: { readonly centre: Centre; readonly value: number };
  #x: Float64Array = new Float64Array(0);
  #gradient: Float64Array = new Float64Array(0);

  constructor(problem: Problem, start: Parameters, precision = 0) {
    this.model = new WorkingModel(problem, start.fixed, start.family, { isBordered: false, precision });
    this.#best = { centre: this.model.centre, value: -Infinity };
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { model } = this;
    const { problem, system } = model;
    const covariance = splitCovariance(problem.blocks, x);
    const family = x.slice(x.length - model.centre.family.length);
    system.setLoadings(loadingsOf(problem.blocks, covariance));
    const peak = model.findMode({ ...this.#best.centre, family });
    if (peak === -Infinity) return peak;
    const determinants = system.solver.logDeterminant() + model.fixedFactor.logDeterminant();
    const value = problem.conditional.constant + peak + (problem.x.columns * LOG_TWO_PI - determinants) / 2;
    if (value > this.#best.value) this.#best = { centre: model.centre, value };
    [this.#x, this.#gradient] = [x, gradient];
    withWorkspace(() => this.#differentiate(gradient, covariance, family));
    return value;
  }

  #differentiate(gradient: Float64Array, covariance: readonly Float64Array[], family: Float64Array): void {
    const { model } = this;
    const { problem, system, score, weights } = model;
    const { conditional } = problem;
    const [leverage, tilt, shift, rowScores] = [0, 1, 2, 3].map(() => Matrix.zeros(score.rows));
    const rowGradients = system.likeColumns();
    system.solver.inverseRows(rowGradients);
    for (const [f, part] of rowGradients.entries()) {
      addRowProducts(leverage, 1, system.factors[f].a, part);
      addTilt(conditional, tilt, model, system.factors[f].a, part);
      affine(part, -1, weigh(part, weights, part));
    }
    model.forEachConjugate(({ change, pull, offset }) => {
      addRowProducts(leverage, 1, change, change);
      addTilt(conditional, tilt, model, change, change);
      system.addOuter(rowGradients, 1, pull, offset);
    });

    const v = system.solve(system.project(Matrix.zeros(system.size), tilt));
    system.expand(shift, 1, v);
    model.forEachConjugate(({ change, offset }) => {
      const along = inner(change, tilt);
      addScaled(shift, along, change);
      addScaled(v, -along, offset);
    });
    addWeighted(rowScores, -1, weights, shift);
    system.addOuter(rowGradients, 1, addScaled(addScaled(rowScores, 1, score), 1, tilt), model.u);
    system.addOuter(rowGradients, 1, score, v);
    gradient.set(covarianceGradient(system, covariance, rowGradients));

    const m = family.length;
    const terms = Matrix.zeros(score.rows, 3 * m);
    if (m > 0) conditional.differentiate?.(terms, model.eta, family);
    for (let j = 0; j < m; j++) {
      const moved = inner(terms.column(m + j), shift) - inner(terms.column(2 * m + j), leverage) / 2;
      gradient[gradient.length - m + j] = total(terms.column(j)) + moved;
    }
  }

  curvature(): Dense {
    const { model } = this;
    const { blocks, conditional, family } = model.problem;
    const average = model.averageInformation(splitCovariance(blocks, this.#x));
    const own = familyInformation(conditional, model.eta, model.centre.family);
    const n = average.rows;
    const curvature = dense(this.#x.length, this.#x.length, (i, j) =>
      i < n && j < n ? at(average, i, j) : i >= n && j >= n ? at(own, i - n, j - n) : 0,
    );
    const scale = predictorScale(family, model.centre.family);
    return dampLoadings(curvature, scaleCoordinates(0, blocks), this.#x, this.#gradient, scale);
  }
}

/** REML by the integrated likelihood. The coefficients are those of the joint mode. */
export function estimateIntegrated(problem: Problem, request: EstimateRequest, start: Parameters): Estimate {
  const precision = 1 / (request.priorSd ?? Infinity) ** 2;
  return withWorkspace(() => {
    const likelihood = new IntegratedObjective(problem, start, precision);
    const from = concatenate([...start.covariance, start.family]);
    const { objective, maximum, logLik } = maximizeRestricted(problem, request, likelihood, from, 1e-10);
    if (maximum.value === -Infinity) refuseStart();
    const others = inverseInformation(objective, maximum, 0);
    likelihood.evaluate(maximum.x, new Float64Array(from.length));

    let { model } = likelihood;
    const covariance = splitCovariance(problem.blocks, maximum.x);
    const { centre } = model;
    if (problem.family.thresholds) {
      // Thresholds are reported with the coefficients, and need their covariance with them.
      model = new WorkingModel(problem, centre.fixed, centre.family, { isBordered: true, precision });
      model.system.setLoadings(loadingsOf(problem.blocks, covariance));
      model.moveTo(centre);
      model.expand();
      model.solve();
    }
    const working = concludeWorking(model, covariance, others);
    const { converged, iterations } = maximum;
    return { ...working, effects: null, logLik: logLik + model.priorCost(centre.fixed), converged, iterations };
  });
}
