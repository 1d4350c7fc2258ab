import { choose, GlmmError } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import type { Estimate, EstimateRequest, Likelihood, MarginalObjective } from "../likelihood.js";
import { estimateLinear } from "../linear.js";
import { withPrior } from "../prior.js";
import { type Problem, pack } from "../problem.js";
import { pql } from "../quasi/quasi-likelihood.js";
import { startingValues } from "../start.js";
import { concludeProfile, estimateCoxReid, estimateModifiedProfile, type Unrestricted } from "./adjusted.js";
import { estimateBiasCorrected } from "./bias-correction.js";
import { estimateIntegrated } from "./integrated.js";
import { Profile } from "./profile.js";

export interface RemlOptions {
  readonly reml?: boolean;
  /** What REML means for a response that is not normal. Default "integrated". */
  readonly remlMethod?: string;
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

interface Task {
  readonly base: Restrictable;
  readonly problem: Problem;
  readonly request: EstimateRequest;
  readonly seed: number | string;
}

function unrestricted({ base, problem, request }: Task, estimate = base.ml.estimate(problem, request)): Unrestricted {
  // A prior on the loadings is added where they are searched, so the one here covers the coefficients alone.
  const build = (own: Problem): MarginalObjective => {
    const likelihood = base.objective(own, estimate);
    return { ...withPrior(likelihood, { ...own, blocks: [] }, request.priorSd), rowScores: likelihood.rowScores };
  };
  return { problem, request, estimate, build };
}

function integrated(task: Task): Estimate {
  const { base, problem, request } = task;
  if (!base.isJoint) return estimateCoxReid(unrestricted(task));
  return estimateIntegrated(problem, request, request.start ?? startingValues(problem));
}

function integratedThenRefitted(task: Task): Estimate {
  const estimate = integrated(task);
  if (!task.base.isJoint) return estimate;
  const { problem } = task;
  const fit = unrestricted(task, estimate);
  return withWorkspace(() => {
    const x = pack(estimate.parameters);
    const profile = new Profile(fit.build(problem), x, problem.x.columns);
    const others = x.slice(problem.x.columns);
    profile.evaluate(others, new Float64Array(others.length));
    return concludeProfile(fit, profile);
  });
}

const METHODS: Readonly<Record<string, ((task: Task) => Estimate) | null>> = {
  integrated,
  "integrated-refit": integratedThenRefitted,
  linearized: null,
  "cox-reid": (task) => estimateCoxReid(unrestricted(task)),
  "modified-profile": (task) => estimateModifiedProfile(unrestricted(task)),
  "bias-correction": (task) => estimateBiasCorrected(unrestricted(task), task.seed),
};

/** `base.ml`, or its REML form if the options ask for that. `reml: false` overrides a `remlMethod`. */
export function restrictIfAsked(base: Restrictable, { reml, remlMethod, seed = 1 }: RemlOptions): Likelihood {
  const method = choose("remlMethod", remlMethod ?? "integrated", METHODS);
  if (remlMethod !== undefined && reml === undefined) {
    throw new GlmmError("invalid-option", "remlMethod is given without reml.", "Add reml: true.");
  }
  if (!reml) return base.ml;
  if (!method) return pql({ reml });
  return {
    name: base.ml.name,
    reml,
    estimate(problem, request = {}) {
      const { normal } = problem.family;
      if (request.penalty || (normal && request.priorSd !== undefined)) {
        throw new GlmmError("unsupported", "Penalized estimates are by ML, not REML.", "Leave out reml.");
      }
      return normal ? estimateLinear(problem, request, true) : method({ base, problem, request, seed });
    },
  };
}
