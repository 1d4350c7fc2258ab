// The one check for separation that every method's final fit goes through, a user's own included.

import { isGlmmError } from "@glmm-select/core";
import { LaplaceObjective } from "../methods/laplace/approximation.js";
import { capabilitiesOf, type Estimate, type EstimateRequest, type Likelihood } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";
import { estimateDirectly, plainSeparation } from "./direct.js";
import { estimateLimit } from "./limit.js";
import { canDiverge } from "./separation.js";

function estimateWithoutEffects(problem: Problem): Estimate | undefined {
  const plain = { ...problem, blocks: [] };
  return plain.x.columns > 0 ? estimateDirectly(plain, {}, () => new LaplaceObjective(plain)) : undefined;
}

/** The combinations of the fixed columns that separate the rows, if any do. @internal */
export function separatingDirections(problem: Problem): Estimate["divergent"] {
  return canDiverge(problem) ? estimateWithoutEffects(problem)?.divergent : undefined;
}

/**
 * `likelihood.estimate`, with the directions in which the fixed columns separate the rows, and then with the errors of
 * the limiting model. An unpenalized Laplace fit runs far enough to show the directions in its own weights. Any other
 * may stop early, and is judged by a fit without random effects.
 * @internal
 */
export function estimateChecked(likelihood: Likelihood, problem: Problem, request: EstimateRequest = {}): Estimate {
  if (request.rough || !canDiverge(problem, request)) return likelihood.estimate(problem, request);
  if (request.penalty) {
    const estimate = likelihood.estimate(problem, request);
    const divergent = plainSeparation(problem, request, estimate.parameters.fixed);
    return divergent ? { ...estimate, divergent } : estimate;
  }
  const own = capabilitiesOf(likelihood).isLaplace ? likelihood.estimate(problem, request) : undefined;
  const witness = own ?? estimateWithoutEffects(problem);
  const divergent = witness?.divergent;
  if (!witness || !divergent) return own ?? likelihood.estimate(problem, request);
  try {
    const limit = estimateLimit(likelihood, problem, request, witness, divergent);
    if (limit) return limit;
  } catch (error) {
    // A method may need a column that the limiting model lacks, as mass points need each effect's mean.
    if (!isGlmmError(error) || !["unsupported", "no-start"].includes(error.code)) throw error;
  }
  return { ...(own ?? likelihood.estimate(problem, request)), divergent };
}
