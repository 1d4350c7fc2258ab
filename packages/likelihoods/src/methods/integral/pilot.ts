// An integral costs hundreds of Laplace evaluations, so Laplace's approximation does the exploring.
import { predictorScale } from "@glmm-select/families";
import { type MaximizeOptions, type Maximum, maximize, type Objective } from "@glmm-select/optimize";
import { isSingular } from "../../driver/boundary.js";
import { maximizeLikelihood } from "../../driver/direct.js";
import type { EstimateRequest } from "../../problem/likelihood.js";
import { type Parameters, type Problem, unpack } from "../../problem/problem.js";
import { laplace } from "../laplace/laplace.js";

export function pilotFit(problem: Problem, request: EstimateRequest): Parameters {
  const { start, rough, penalty } = request;
  if (start && (rough || penalty)) return start;
  // Only a full fit tries the several starts that a low rank needs.
  const isLowRank = problem.blocks.some(({ form }) => form.rank < form.size);
  return laplace().estimate(problem, { ...request, rough: rough || !isLowRank }).parameters;
}

/** The maximum near a pilot fit. Other starts are tried only if that one fails or has a zero variance. */
export function refinePilot(
  problem: Problem,
  request: EstimateRequest,
  objective: Objective,
  start: Float64Array,
  options: MaximizeOptions,
): Maximum {
  const maximum = maximize(objective, start, options);
  if (request.rough || request.penalty || maximum.value === -Infinity) return maximum;
  const { covariance, family } = unpack(problem, maximum.x);
  const scale = predictorScale(problem.family, family);
  if (maximum.converged && !problem.blocks.some(({ form }, b) => isSingular(form, covariance[b], scale)))
    return maximum;
  const again = maximizeLikelihood(problem, request, objective, maximum.x, options);
  return { ...again, iterations: maximum.iterations + again.iterations };
}
