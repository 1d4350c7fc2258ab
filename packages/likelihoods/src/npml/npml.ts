import { concatenate, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type Conditional, predictorScale } from "@glmm-select/families";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import type { BlockPenalty } from "@glmm-select/optimize";
import { plainSeparation, refuseStart } from "../direct.js";
import { laplace } from "../laplace-likelihood.js";
import type { Estimate, EstimateRequest, Likelihood } from "../likelihood.js";
import type { Problem } from "../problem.js";
import { refuseRelatedLevels, requireCount } from "../refusals.js";
import { canDiverge, divergentDirections } from "../separation.js";
import { startingValues } from "../start.js";
import { ClusterLikelihoods } from "./clusters.js";
import { mixtureOf, parametersOf, posteriorEffects, sorted, uncertaintyOf } from "./describe.js";
import type { PointsObjective, Setting } from "./objective.js";
import { MOST_EFFECTS } from "./peaks.js";
import { SupportSearch } from "./search.js";
import { Box, meanOf, Overlap, type Support } from "./support.js";

export interface NpmlOptions {
  /** The number of mass points. By default they are added until no distribution fits better. */
  readonly points?: number;
}

const MOST_POINTS = 100;
/** On a logit or a log scale. */
const REACH = 30;

/** The last fit of a selection, from which the next one starts. */
interface Memory {
  readonly box: Box;
  /** About their mean. */
  readonly points: readonly Float64Array[];
  readonly masses: readonly number[];
}

function refuseOtherBlocks({ blocks }: Problem): void {
  const [{ form }] = blocks;
  if (blocks.length > 1 || form.df < (form.size * (form.size + 1)) / 2) {
    const cause = "NPML takes one random term, and puts no structure on its effects.";
    throw new GlmmError("unsupported", cause, 'Write a single (x | g). In select, set covariance to "cholesky".');
  }
  if (form.size > MOST_EFFECTS) {
    const cause = `NPML cannot search for mass points among ${form.size} random effects.`;
    throw new GlmmError("too-large", cause, "Keep to about three, or use another likelihood.");
  }
}

/** The part of a penalty that falls on coefficients which are not the effects' mean. */
function fixedPenalty({ x, blocks }: Problem, overlap: Overlap, penalty?: BlockPenalty): BlockPenalty | undefined {
  const unused = new Float64Array(blocks[0].form.parameterCount);
  return (
    penalty && {
      blocks: penalty.blocks.filter(({ coordinates }) =>
        coordinates.every((j) => j < x.columns && !overlap.involves(j)),
      ),
      multiplier: (own) =>
        penalty.multiplier(concatenate([own.subarray(0, x.columns), unused, own.subarray(x.columns)])),
    }
  );
}

/** Judged by the rows' scores and weights averaged over the classes. */
function divergence({ clusters }: Setting, { points }: Support, { posterior }: PointsObjective): Estimate["divergent"] {
  const { problem, block } = clusters;
  const [score, weight] = [0, 1].map(() => Matrix.zeros(problem.x.rows));
  for (const [k, point] of points.entries()) {
    clusters.atPoint(Matrix.zeros(clusters.count), point);
    block.grouping.spread(score, 1, clusters.score, posterior.column(k));
    block.grouping.spread(weight, 1, clusters.weight, posterior.column(k));
  }
  return divergentDirections(problem, score, weight);
}

function estimatePoints(
  problem: Problem,
  request: EstimateRequest,
  count: number | undefined,
  memories: WeakMap<Conditional, Memory>,
): Estimate {
  const { rough = false, penalty, priorSd } = request;
  const overlap = new Overlap(problem);
  const from = request.start ?? startingValues(problem);
  const { fixed, mean } = overlap.split(from.fixed);
  const remembered = request.start && memories.get(problem.conditional);
  const memory = remembered?.box.centre.length === mean.length ? remembered : undefined;
  const isGaussian = problem.family.name === "gaussian";
  const box = memory?.box ?? new Box(mean, predictorScale(problem.family, from.family), isGaussian ? Infinity : REACH);
  const precisions = fixed.map((_, j) =>
    overlap.involves(j) || j < Number(problem.intercept) ? 0 : 1 / (priorSd ?? Infinity) ** 2,
  );
  const setting = { clusters: new ClusterLikelihoods(problem), overlap, box, precisions };
  const points = memory?.points.map((point) => point.map((value, j) => value + mean[j])) ?? [mean];
  const start = { fixed, family: from.family, points, masses: memory?.masses ?? [1] };

  const search = new SupportSearch(setting, fixedPenalty(problem, overlap, penalty), rough, request.report);
  const outcome = count ? search.withPoints(start, count) : search.grow(start);
  if (outcome.value === -Infinity && !rough) refuseStart();
  const support = sorted(outcome.support);
  if (outcome.value > -Infinity) {
    const centre = meanOf(support);
    const centred = support.points.map((point) => point.map((value, j) => value - centre[j]));
    memories.set(problem.conditional, { box, points: centred, masses: support.masses });
  }

  return search.at(support, (objective) => {
    const mixture = mixtureOf(support, objective);
    const estimate: Estimate = {
      parameters: parametersOf(setting, support),
      logLik: objective.logLik,
      converged: outcome.converged,
      iterations: search.iterations,
      rowScores: penalty ? objective.rowScores.toArray() : null,
      mixture,
      vcov: null,
      effects: null,
      warnings: [],
    };
    if (rough) return estimate;
    const { vcov, warnings } = uncertaintyOf(setting, support, objective);
    const divergent =
      plainSeparation(problem, request, estimate.parameters.fixed) ??
      (canDiverge(problem, request) ? divergence(setting, support, objective) : undefined);
    const maxGradient = Math.max(0, outcome.height ?? search.peaks(support, "usual")[0].height);
    const diagnostics = { points: support.points.length, maxGradient: Math.min(Number.MAX_VALUE, maxGradient) };
    return {
      ...estimate,
      vcov: penalty ? null : vcov,
      effects: [posteriorEffects(mixture)],
      divergent,
      diagnostics,
      warnings,
    };
  });
}

/** Nonparametric maximum likelihood: the effects of one grouping factor take a few values, with free masses. */
export function npml(options: NpmlOptions = {}): Likelihood {
  refuseUnknownOptions("npml", options, ["points"]);
  requireCount("points", options.points, 1, MOST_POINTS);
  // A response is bound once for each selection, so no selection sees another's fits.
  const memories = new WeakMap<Conditional, Memory>();
  return {
    name: "npml",
    reml: false,
    estimate(problem, request = {}) {
      if (problem.blocks.length === 0) return laplace().estimate(problem, request);
      refuseOtherBlocks(problem);
      refuseRelatedLevels(problem, "NPML");
      return withWorkspace(() => estimatePoints(problem, request, options.points, memories));
    },
  };
}
