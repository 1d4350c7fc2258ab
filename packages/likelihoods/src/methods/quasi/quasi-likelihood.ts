import { concatenate, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { predictorScale, traitsOf } from "@glmm-select/families";
import { type Matrix, withWorkspace } from "@glmm-select/linalg";
import { maximize } from "@glmm-select/optimize";
import { maximizeToBoundary } from "../../driver/boundary.js";
import { plainSeparation, refuseStart } from "../../driver/direct.js";
import { startingValues } from "../../driver/start.js";
import type { Estimate, EstimateRequest, Likelihood } from "../../problem/likelihood.js";
import { loadingsOf, type Problem } from "../../problem/problem.js";
import { estimateLinear } from "../linear/linear.js";
import { concludeWorking } from "./conclude.js";
import { splitCovariance, WorkingLikelihood } from "./working-likelihood.js";
import { type Centre, WorkingModel, type WorkingSettings } from "./working-model.js";

/** The options of `pql` and `mql`. */
export interface QuasiOptions {
  /** Whether the working model is fitted by REML. */
  readonly reml?: boolean;
}

const MOST_ROUNDS = 300;
/** In the predictor, or in any parameter. */
const SETTLED = 1e-7;

/** Fisher's weights, mu'^2 / variance, where the link is not canonical and they differ from the observed ones. */
function expectedWeights({ family, observations }: Problem): WorkingSettings["reweigh"] {
  if (traitsOf(family).exponential?.isCanonical !== false) return undefined;
  return ({ values: weight }: Matrix, { values: eta }: Matrix, parameters: Float64Array): void => {
    const step = 1e-5 * predictorScale(family, parameters);
    for (let i = 0; i < eta.length; i++) {
      const slope = (family.mean(eta[i] + step, parameters) - family.mean(eta[i] - step, parameters)) / (2 * step);
      const variance = family.variance?.(eta[i], parameters) ?? 0;
      // Far in a tail the mean rounds to its limit, and the observed weight stands.
      if (variance > 1e-10) weight[i] = (observations.weights[i] * slope * slope) / variance;
    }
  };
}

function largestChange(before: Float64Array, after: Float64Array): number {
  return before.reduce((most, value, j) => Math.max(most, Math.abs(value - after[j])), 0);
}

/** Alternates between the working model and its covariance. MQL expands around effects of zero, PQL around their modes. */
function iterate(problem: Problem, request: EstimateRequest, isMarginal: boolean, reml: boolean): Estimate {
  const { blocks } = problem;
  const start = request.start ?? startingValues(problem);
  const scale = predictorScale(problem.family, start.family);
  const model = new WorkingModel(problem, start.fixed, start.family, {
    isBordered: true,
    reweigh: expectedWeights(problem),
  });
  const likelihood = new WorkingLikelihood(model, reml);
  const recentre = (centre: Centre): boolean => {
    if (!isMarginal) return model.findMode(centre) > -Infinity;
    if (model.approach({ ...centre, u: model.centre.u }, -Infinity) === -Infinity) return false;
    model.expand();
    return true;
  };
  const isLowRank = blocks.some(({ form }) => form.rank < form.size);
  const layout = { first: 0, blocks, scale: () => scale };
  const options = { tolerance: 1e-12, maxIterations: 100 };

  let x = concatenate(start.covariance);
  model.system.setLoadings(loadingsOf(blocks, start.covariance));
  if (!recentre(model.centre)) {
    if (!plainSeparation(problem, request, start.fixed)) refuseStart();
    const cause = "Some rows are predicted perfectly, so the working model has no solution.";
    throw new GlmmError("no-start", cause, 'Merge levels, or see which terms diverge under the likelihood "laplace".');
  }
  let [converged, iterations] = [false, 0];
  while (!converged && iterations < MOST_ROUNDS) {
    request.report?.("fit", iterations);
    const [centre, eta] = [model.centre, model.eta.toArray()];
    const best =
      isLowRank && iterations > 0
        ? maximize(likelihood, x, options)
        : maximizeToBoundary(likelihood, x, layout, options);
    iterations++;
    if (best.value === -Infinity || !recentre(model.solution())) {
      model.system.setLoadings(loadingsOf(blocks, splitCovariance(blocks, x)));
      model.moveTo(centre);
      model.expand();
      break;
    }
    // Rows that are fitted exactly move for ever, and the warning of separation speaks for them.
    const [now, weight] = [model.eta.values, model.weight.values];
    const moved = eta.reduce((most, value, i) => Math.max(most, weight[i] > 1e-9 ? Math.abs(value - now[i]) : 0), 0);
    converged = best.converged && Math.max(moved, largestChange(x, best.x) / 100) < SETTLED * scale;
    x = best.x;
  }
  const isSolved = likelihood.evaluate(x, new Float64Array(x.length)) > -Infinity;
  const working = concludeWorking(model, splitCovariance(blocks, x), isSolved ? likelihood.covarianceAt(x) : null);

  return { ...working, logLik: null, converged, iterations };
}

function quasiLikelihood(name: string, isMarginal: boolean, options: QuasiOptions): Likelihood {
  refuseUnknownOptions(name, options, ["reml"]);
  const { reml = false } = options;
  return {
    name,
    reml,
    capabilities: { takesRelatedLevels: true },
    estimate(problem, request = {}) {
      const { family, observations } = problem;
      if (request.penalty || request.priorSd !== undefined) {
        const cause = `"${name}" has no log-likelihood to penalize or to compare models by.`;
        throw new GlmmError("unsupported", cause, "Select with another likelihood, then fit the chosen formula.");
      }
      if (family.normal) return { ...estimateLinear(problem, request, reml), logLik: null };
      if (!family.thresholds && family.start(observations).parameters.length > 0) {
        const what = observations.predictors?.length
          ? "a zero or dispersion formula"
          : `the ${family.name} family with the ${family.link} link`;
        const cause = `"${name}" cannot estimate the parameters of ${what}.`;
        throw new GlmmError("unsupported", cause, 'Use the likelihood "laplace" or "quadrature".');
      }
      return withWorkspace(() => iterate(problem, request, isMarginal, reml));
    },
  };
}

/** Penalized quasi-likelihood (Breslow and Clayton 1993). It has no log-likelihood. */
export function pql(options: QuasiOptions = {}): Likelihood {
  return quasiLikelihood("pql", false, options);
}

/** Marginal quasi-likelihood, whose coefficients approximate population averages. It has no log-likelihood. */
export function mql(options: QuasiOptions = {}): Likelihood {
  return quasiLikelihood("mql", true, options);
}
