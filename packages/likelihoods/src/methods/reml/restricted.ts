import { choose, GlmmError, warning } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { estimateChecked } from "../../driver/checked.js";
import { hasExtremeVariance } from "../../driver/extreme.js";
import { withPrior } from "../../driver/prior.js";
import type { Estimate, EstimateRequest, Likelihood, MarginalObjective } from "../../problem/likelihood.js";
import { type Problem, pack } from "../../problem/problem.js";
import { estimateLinear } from "../linear/linear.js";
import { estimateStructured, isStructured } from "../linear/structured.js";
import { pql } from "../quasi/quasi-likelihood.js";
import { concludeProfile, estimateCoxReid, estimateModifiedProfile, type Unrestricted } from "./adjusted.js";
import { estimateBiasCorrected } from "./bias-correction.js";
import { estimateIntegrated } from "./integrated.js";
import { Profile } from "./profile.js";

/** The options of a likelihood that has a restricted form. */
export interface RemlOptions {
  /** Restricted maximum likelihood. */
  readonly reml?: boolean;
  /** What REML means for a response that is not normal. Default "integrated". */
  readonly remlMethod?: string;
  /** Fixes the simulations of the bias correction. */
  readonly seed?: number | string;
}

/** A likelihood that REML can be built on. */
export interface Restrictable {
  readonly ml: Likelihood;
  /** Whether one Laplace approximation covers the fixed and the random effects together. */
  readonly isJoint: boolean;
  /** The log-likelihood that `estimate` maximized, precise enough to take differences of. */
  objective(problem: Problem, estimate: Estimate): MarginalObjective;
}

interface Task extends Unrestricted {
  readonly isJoint: boolean;
  readonly seed: number | string;
}

function integrated(task: Task): Estimate {
  const { problem, request, estimate, isJoint } = task;
  return isJoint ? estimateIntegrated(problem, request, estimate.parameters) : estimateCoxReid(task);
}

function integratedThenRefitted(task: Task): Estimate {
  const estimate = integrated(task);
  if (!task.isJoint) return estimate;
  const { problem, build } = task;
  return withWorkspace(() => {
    const x = pack(estimate.parameters);
    const profile = new Profile(build(problem), x, problem.x.columns);
    const others = x.slice(problem.x.columns);
    profile.evaluate(others, new Float64Array(others.length));
    return concludeProfile({ ...task, estimate }, profile);
  });
}

type Method = (task: Task) => Estimate;

/** The linearized method is PQL, which starts from no ML fit. */
const METHODS = {
  integrated,
  "integrated-refit": integratedThenRefitted,
  linearized: null,
  "cox-reid": estimateCoxReid,
  "modified-profile": estimateModifiedProfile,
  "bias-correction": (task) => estimateBiasCorrected(task, task.seed),
} satisfies Record<string, Method | null>;

export type RemlMethodName = keyof typeof METHODS;
export const REML_METHOD_NAMES = Object.keys(METHODS) as readonly RemlMethodName[];

function restrict(
  base: Restrictable,
  method: Method,
  problem: Problem,
  request: EstimateRequest,
  seed: number | string,
): Estimate {
  const estimate = estimateChecked(base.ml, problem, request);
  if (estimate.divergent || hasExtremeVariance(problem, estimate.parameters)) {
    const message = "There is no REML where a coefficient or a variance runs away. These are the ML estimates.";
    return {
      ...estimate,
      logLik: null,
      converged: false,
      warnings: [...estimate.warnings, warning("no-reml", message)],
    };
  }
  // A prior on the loadings is added where they are searched, so the one here covers the coefficients alone.
  const build = (own: Problem): MarginalObjective => {
    const likelihood = base.objective(own, estimate);
    return { ...withPrior(likelihood, { ...own, blocks: [] }, request.priorSd), rowScores: likelihood.rowScores };
  };
  return method({ problem, request, estimate, build, isJoint: base.isJoint, seed });
}

/** `base.ml`, or its REML form if the options ask for that. `reml: false` overrides a `remlMethod`. */
export function restrictIfAsked(base: Restrictable, { reml, remlMethod, seed = 1 }: RemlOptions): Likelihood {
  const method = choose<Method | null>("remlMethod", remlMethod ?? "integrated", METHODS);
  if (remlMethod !== undefined && reml === undefined) {
    throw new GlmmError("invalid-option", "remlMethod is given without reml.", "Add reml: true.");
  }
  if (!reml) return base.ml;
  if (!method) return pql({ reml });
  return {
    name: base.ml.name,
    capabilities: base.ml.capabilities,
    reml,
    estimate(problem, request = {}) {
      const { normal } = problem.family;
      if (request.penalty || (normal && request.priorSd !== undefined)) {
        throw new GlmmError("unsupported", "Penalized estimates are by ML, not REML.", "Leave out reml.");
      }
      if (isStructured(problem)) return estimateStructured(problem, request, true);
      if (problem.blocks.some(({ predictor }) => predictor)) {
        throw new GlmmError(
          "unsupported",
          "There is no REML with random terms in a zero or a dispersion part.",
          "Leave out reml.",
        );
      }
      return normal ? estimateLinear(problem, request, true) : restrict(base, method, problem, request, seed);
    },
  };
}
