import { dot } from "@glmm-select/core";
import { addGram, type Dense, inner, Matrix, scaleRows, toDense, withWorkspace } from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { familyInformation } from "../../driver/family-information.js";
import { fixedPredictor, loadingsOf, unpack } from "../../problem/problem.js";
import type { IntegralObjective } from "../integral/integral-objective.js";

/**
 * EM's Q: the log-density of the data and the effects, averaged over the weighted draws of one E-step.
 * A linear term of expectation zero, a control variate, gives it the gradient of the Monte Carlo likelihood at the
 * E-step's parameters. Without that term the noise grows with the information that the effects hide.
 */
export class CompleteData implements Objective {
  /** The Monte Carlo log-likelihood at the E-step's parameters. */
  readonly logLik: number;
  readonly #integral: IntegralObjective;
  readonly #origin: Float64Array;
  readonly #draws: Matrix;
  readonly #weights: Matrix;
  readonly #score: Float64Array;
  #control: Float64Array | null = null;

  /** Runs the E-step at `x`. The first evaluation must be there too. */
  constructor(integral: IntegralObjective, x: Float64Array) {
    const { system, components } = integral.domain;
    this.#integral = integral;
    this.#origin = x;
    this.#draws = Matrix.zeros(system.size, integral.rule.count);
    this.#weights = Matrix.zeros(components.count, integral.rule.count);
    this.#score = new Float64Array(x.length);
    let k = 0;
    integral.onNode = (u, weights) => {
      this.#draws.column(k).set(u);
      this.#weights.column(k++).set(weights);
    };
    this.logLik = integral.evaluate(x, this.#score);
    integral.onNode = null;
    scaleRows(this.#weights, integral.shares, this.#weights);
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { problem, sums, domain } = this.#integral;
    const parameters = unpack(problem, x);
    domain.system.setLoadings(loadingsOf(problem.blocks, parameters.covariance));
    sums.clear();
    const value = withWorkspace(() => {
      const base = fixedPredictor(Matrix.zeros(problem.x.rows), problem, parameters.fixed);
      const logs = Matrix.zeros(domain.components.count);
      let result = 0;
      for (let k = 0; k < this.#draws.columns; k++) {
        const [u, weights] = [this.#draws.column(k), this.#weights.column(k)];
        result += weightedSum(weights, sums.visit(logs, base, u, parameters.family));
        sums.add(u, weights, parameters.family);
      }
      return result;
    });
    sums.writeGradient(gradient, parameters);
    this.#control ??= this.#score.map((slope, j) => slope - gradient[j]);
    for (let j = 0; j < x.length; j++) gradient[j] += this.#control[j];
    return value + dot(this.#control, x) - dot(this.#control, this.#origin);
  }

  /** That of a GLM on one draw of the effects, with the weights at their mode. */
  curvature(): Dense {
    const { problem, domain, laplace } = this.#integral;
    const { covariance, family } = unpack(problem, this.#origin);
    const { rows, columns: p } = problem.x;
    const [size, m] = [this.#origin.length, family.length];
    const curvature = withWorkspace(() => {
      const directions = Matrix.zeros(rows, size);
      directions.column(0, p).set(problem.x);
      let next = p;
      for (const [b, { grouping, z, form }] of problem.blocks.entries()) {
        const u = domain.system.blockPart(this.#draws.column(0), b);
        for (const entries of form.derivatives(covariance[b])) {
          const direction = directions.column(next++);
          for (const { row, column, value } of entries)
            grouping.spread(direction, value, z.column(row), u.column(column));
        }
      }
      const weighted = laplace.modes.weigh(Matrix.zeros(rows, size), directions);
      return toDense(addGram(Matrix.zeros(size, size), 1, weighted, directions));
    });
    const own = familyInformation(problem.conditional, laplace.modes.eta, family);
    for (let j = 0; j < m; j++)
      curvature.values.set(own.values.subarray(j * m, (j + 1) * m), (size - m + j) * size + size - m);
    // With few groups, one draw leaves some directions of L without curvature.
    for (let j = p; j < size; j++) curvature.values[j * (size + 1)] *= 1.05;
    return curvature;
  }
}

/** A draw without weight may lie outside the family's range. */
function weightedSum(weights: Matrix, values: Matrix): number {
  const quick = inner(weights, values);
  if (Number.isFinite(quick)) return quick;
  return weights.values.reduce((total, weight, c) => (weight > 0 ? total + weight * values.values[c] : total), 0);
}
