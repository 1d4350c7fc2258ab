import { concatenate, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { predictorScale, traitsOf } from "@glmm-select/families";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import type { BlockPenalty } from "@glmm-select/optimize";
import { refuseStart } from "../../driver/direct.js";
import { canDiverge, divergentDirections } from "../../driver/separation.js";
import { allowingForSpread } from "../../driver/spread.js";
import { startingValues } from "../../driver/start.js";
import type { Estimate, EstimateRequest, Likelihood } from "../../problem/likelihood.js";
import type { Problem } from "../../problem/problem.js";
import { refuseRelatedLevels, requireCount } from "../../problem/refusals.js";
import { laplace } from "../laplace/laplace.js";
import { quadrature } from "../quadrature/quadrature.js";
import { ClusterLikelihoods } from "./clusters.js";
import { mixtureOf, parametersOf, posteriorEffects, sorted, uncertaintyOf } from "./describe.js";
import { MOST_EFFECTS } from "./peaks.js";
import type { PointsObjective, Setting } from "./points-objective.js";
import { SupportSearch } from "./search.js";
import { Box, meanOf, Overlap, type Support } from "./support.js";

/** The options of `npml`. */
export interface NpmlOptions {
  /** The number of mass points. By default they are added until no distribution fits better. */
  readonly points?: number;
}

const MOST_POINTS = 100;
const REFERENCE_NODES = 15;
/** On a logit or a log scale. */
const REACH = 30;

/** The mass points of a fit, from which a fit of a neighbouring model starts. */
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

function estimatePoints(problem: Problem, request: EstimateRequest, count: number | undefined): Estimate {
  const { rough = false, penalty, priorSd } = request;
  const overlap = new Overlap(problem);
  const from = request.start ?? startingValues(problem);
  const { fixed, mean } = overlap.split(from.fixed);
  const remembered = request.start?.resume as Memory | undefined;
  const memory = remembered?.box.centre.length === mean.length ? remembered : undefined;
  const isGaussian = traitsOf(problem.family).support === "real";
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
  const centre = meanOf(support);
  const centred = support.points.map((point) => point.map((value, j) => value - centre[j]));
  const resume: Memory | undefined =
    outcome.value > -Infinity ? { box, points: centred, masses: support.masses } : memory;

  return search.at(support, (objective) => {
    const mixture = mixtureOf(support, objective);
    const estimate: Estimate = {
      parameters: { ...parametersOf(setting, support), resume },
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
    const divergent = canDiverge(problem, request) ? divergence(setting, support, objective) : undefined;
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

/** With one effect, quadrature is cheap beside the search for points. */
function normalLikelihood({ blocks: [{ form }] }: Problem): Likelihood {
  return form.size === 1 ? quadrature({ nodes: REFERENCE_NODES }) : laplace();
}

/** Nonparametric maximum likelihood: the effects of one grouping factor take a few values, with free masses. */
export function npml(options: NpmlOptions = {}): Likelihood {
  refuseUnknownOptions("npml", options, ["points"]);
  requireCount("points", options.points, 1, MOST_POINTS);

  return {
    name: "npml",
    reml: false,
    capabilities: { effects: "points" },
    estimate(problem, request = {}) {
      if (problem.blocks.length === 0) return laplace().estimate(problem, request);
      refuseOtherBlocks(problem);
      refuseRelatedLevels(problem, "NPML");
      const estimate = withWorkspace(() => estimatePoints(problem, request, options.points));
      // One point is a model without effects.
      if (!estimate.vcov || options.points === 1) return estimate;
      const { report, priorSd } = request;
      return allowingForSpread(problem, estimate, normalLikelihood(problem).estimate(problem, { report, priorSd }));
    },
  };
}
