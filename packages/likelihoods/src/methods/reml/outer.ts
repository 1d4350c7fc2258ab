import { predictorScale } from "@glmm-select/families";
import type { Maximum, Objective } from "@glmm-select/optimize";
import { maximizeToBoundary } from "../../driver/boundary.js";
import { searchOptions } from "../../driver/direct.js";
import { withPrior } from "../../driver/prior.js";
import type { EstimateRequest } from "../../problem/likelihood.js";
import { blockStarts, type Problem } from "../../problem/problem.js";

export interface RestrictedMaximum {
  /** With the prior on the loadings. */
  readonly objective: Objective;
  readonly maximum: Maximum;
  readonly logLik: number;
}

/** Maximizes a function of the packed parameters without their fixed effects. */
export function maximizeRestricted(
  problem: Problem,
  request: EstimateRequest,
  likelihood: Objective,
  start: Float64Array,
  tolerance: number,
): RestrictedMaximum {
  const { blocks, family } = problem;
  const objective = withPrior(likelihood, { ...problem, x: problem.x.column(0, 0) }, request.priorSd);
  const familyStart = blockStarts(0, blocks)[blocks.length];
  const scale = (x: Float64Array): number => predictorScale(family, x.subarray(familyStart));
  const maximum = maximizeToBoundary(
    objective,
    start,
    { first: 0, blocks, scale },
    { ...searchOptions(request), tolerance },
  );
  return { objective, maximum, logLik: maximum.value + objective.cost(maximum.x) };
}
