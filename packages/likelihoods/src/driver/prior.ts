import { indices } from "@glmm-select/core";
import type { Objective } from "@glmm-select/optimize";
import { type Problem, scaleCoordinates } from "../problem/problem.js";

export interface Posterior extends Objective {
  /** What the prior takes off the objective at `x`. */
  cost(x: Float64Array): number;
}

/** `objective` with a normal prior on the loadings and on every coefficient but the intercept. */
export function withPrior(objective: Objective, problem: Problem, sd = Infinity): Posterior {
  const { x, intercept, blocks } = problem;
  const coordinates = [...indices(x.columns).slice(Number(intercept)), ...scaleCoordinates(x.columns, blocks)];
  const precision = 1 / sd ** 2;
  const cost = (at: Float64Array): number => coordinates.reduce((sum, j) => sum + (precision * at[j] ** 2) / 2, 0);
  return {
    cost,
    evaluate(at, gradient) {
      const value = objective.evaluate(at, gradient);
      for (const j of coordinates) gradient[j] -= precision * at[j];
      return value - cost(at);
    },
    curvature() {
      const curvature = objective.curvature();
      for (const j of coordinates) curvature.values[j * (curvature.rows + 1)] += precision;
      return curvature;
    },
  };
}
