import type { Dense } from "@glmm-select/linalg";
import { laplace } from "./laplace-likelihood.js";
import type { EstimateRequest } from "./likelihood.js";
import type { Parameters, Problem } from "./problem.js";

/**
 * The divergent directions of the fit without random effects. They separate the rows whatever the effects are, so they
 * serve a method that stops too early for its own fit to show them.
 */
export function plainSeparation(
  problem: Problem,
  { penalty, priorSd }: EstimateRequest,
  from: Parameters,
): Dense | undefined {
  if (priorSd !== undefined || problem.family.name === "gaussian") return undefined;
  const plain = { ...problem, blocks: [] };
  if (!penalty) return laplace().estimate(plain).divergent;
  // A concave penalty lets go of a coefficient only once it is large, so the start matters.
  const blocks = penalty.blocks.filter(({ coordinates }) => coordinates[0] < problem.x.columns);
  return laplace().estimate(plain, { penalty: { ...penalty, blocks }, start: { ...from, covariance: [] } }).divergent;
}
