// The one check for separation that every method's final fit goes through, a user's own included.

import { capabilitiesOf, type Estimate, type EstimateRequest, type Likelihood } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";
import { plainSeparation } from "./direct.js";

/**
 * `likelihood.estimate`, with the directions in which the fixed columns separate the rows. An unpenalized Laplace fit
 * runs far enough to show them in its own weights; any other may stop early.
 */
export function estimateChecked(likelihood: Likelihood, problem: Problem, request: EstimateRequest = {}): Estimate {
  const estimate = likelihood.estimate(problem, request);
  if (request.rough || (capabilitiesOf(likelihood).isLaplace && !request.penalty)) return estimate;
  const divergent = plainSeparation(problem, request, estimate.parameters.fixed);
  return divergent ? { ...estimate, divergent } : estimate;
}
