// Variances that run to infinity, as they do where every group has a single outcome.

import { indices, sum } from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { traitsOf } from "@glmm-select/families";
import { type Dense, rowNorm } from "@glmm-select/linalg";
import { loadingsOf, type Parameters, type Problem, type RandomBlock } from "../problem/problem.js";

/** On a logit or a log scale, groups this far apart are all successes, all failures or all zeros. */
const EXTREME_SD = 10;
/** With fewer such groups than this share, a wide sd is only a large number, as it is at a covariate's far origin. */
const LEAST_DECIDED_SHARE = 0.1;

/** The share of the groups that an infinite effect would fit: they have one extreme outcome, or one column splits two. */
function decidedShare({ family, observations }: Problem, { grouping: { index, levels }, z }: RandomBlock): number {
  const { y } = observations;
  const top = traitsOf(family).support === "count" ? Infinity : (observations.levels?.length ?? 2) - 1;
  const [isHeld, isDecided] = [new Uint8Array(levels), new Uint8Array(levels)];
  // A middle category holds nothing, because its thresholds can spread with the effects.
  if (!family.thresholds) for (let i = 0; i < y.length; i++) if (y[i] > 0 && y[i] < top) isHeld[index[i]] = 1;
  const first = new Float64Array(levels);
  for (let i = 0; i < y.length; i++) first[index[i]] = y[i];
  for (let j = 0; j < z.columns; j++) {
    const { values } = z.column(j);
    const [least, most] = [Infinity, -Infinity].map((bound) => new Float64Array(2 * levels).fill(bound));
    for (let i = 0; i < y.length; i++) {
      const k = 2 * index[i] + Number(y[i] !== first[index[i]]);
      [least[k], most[k]] = [Math.min(least[k], values[i]), Math.max(most[k], values[i])];
    }
    for (let g = 0; g < levels; g++)
      if (!isHeld[g] && (most[2 * g] < least[2 * g + 1] || most[2 * g + 1] < least[2 * g])) isDecided[g] = 1;
  }
  return sum(isDecided) / levels;
}

/**
 * The rows of L whose effects leave many groups with a single outcome. With `block`, the data must bear that out.
 * @internal
 */
export function extremeEffects(problem: Problem, loadings: Dense, block?: RandomBlock): number[] {
  const { family, observations, conditional } = problem;
  const { support, link } = traitsOf(family);
  const isDiscrete = support === "trials" || support === "count" || observations.levels;
  if (!isDiscrete || link.hasUnits) return [];
  const wide = indices(loadings.rows).filter((j) => rowNorm(loadings, j) > EXTREME_SD);
  if (wide.length === 0 || !block || block.predictor || conditional.coupling) return wide;
  return decidedShare(problem, block) >= LEAST_DECIDED_SHARE ? wide : [];
}

function extremeSds(problem: Problem, { covariance }: Parameters): number[] {
  return loadingsOf(problem.blocks, covariance).flatMap((loadings, b) =>
    extremeEffects(problem, loadings, problem.blocks[b]).map((j) => rowNorm(loadings, j)),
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
