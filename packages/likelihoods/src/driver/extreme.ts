// Variances that run to infinity, as they do where every group has a single outcome.

import { indices } from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { traitsOf } from "@glmm-select/families";
import { type Dense, rowNorm } from "@glmm-select/linalg";
import { loadingsOf, type Parameters, type Problem } from "../problem/problem.js";

/** On a logit or a log scale, groups this far apart are all successes, all failures or all zeros. */
const EXTREME_SD = 10;

/** The rows of L whose effects leave many groups with a single outcome. */
export function extremeEffects({ family, observations }: Problem, loadings: Dense): number[] {
  const { support, link } = traitsOf(family);
  const isDiscrete = support === "trials" || support === "count" || observations.levels;
  return isDiscrete && !link.hasUnits ? indices(loadings.rows).filter((j) => rowNorm(loadings, j) > EXTREME_SD) : [];
}

function extremeSds(problem: Problem, { covariance }: Parameters): number[] {
  return loadingsOf(problem.blocks, covariance).flatMap((loadings) =>
    extremeEffects(problem, loadings).map((j) => rowNorm(loadings, j)),
  );
}

export function hasExtremeVariance(problem: Problem, parameters: Parameters): boolean {
  return extremeSds(problem, parameters).length > 0;
}

/** `parameters`, with the whole predictor shrunk until no sd is extreme. The modes can then be found from a cold start. */
export function tamed(problem: Problem, parameters: Parameters): Parameters {
  const sds = extremeSds(problem, parameters);
  if (sds.length === 0) return parameters;
  const share = EXTREME_SD / Math.max(...sds);
  return {
    ...parameters,
    fixed: parameters.fixed.map((value) => share * value),
    covariance: problem.blocks.map(({ form }, b) => rescale(form, parameters.covariance[b], share)),
  };
}
