import { cholesky } from "@glmm-select/covariance";
import type { Criterion } from "@glmm-select/criteria";
import type { Likelihood } from "@glmm-select/likelihoods";
import { capabilitiesOf, resolveLikelihood } from "@glmm-select/likelihoods";
import type { Settings } from "@glmm-select/model";
import { resolveSettings } from "@glmm-select/model";
import type { Penalty } from "@glmm-select/penalties";
import { elasticNet, resolvePenalty } from "@glmm-select/penalties";
import type { SearchName, SelectOptions } from "./options.js";
import type { Scorer } from "./scoring/scorer.js";
import { resolveScorer } from "./scoring/scorer.js";

/** Whose terms are candidates: the mean's, those of the zero and dispersion parts, or all. @internal */
export type Scope = "mean" | "parts" | "all";

/** What a way of searching declares, so that a plan can be made without knowing which it is. @internal */
export interface SearchTraits {
  /** Those that it reads, of the options that only some searches do. */
  readonly reads: readonly (keyof SelectOptions)[];
  /** The options that it has unless told otherwise. */
  readonly defaults?: SelectOptions;
  /** What it scores: refits, penalized fits, or whichever the options ask for. */
  readonly scores: "refits" | "penalized" | "either";
  /** Whether its best refit is improved term by term. Without this it cannot be. */
  readonly refines?: "by-default" | "on-request";
  /** Whether a given lambda can stand in for the search. */
  readonly takesLambda?: boolean;
  /** Whether it sees slopes about their mean, and so is blind to their origin. */
  readonly centresSlopes?: boolean;
  /** Whether its refits must converge in full, with no prior. */
  readonly hasExactRefits?: boolean;
  /** Whether it can choose the terms of the zero and dispersion parts. */
  readonly choosesParts?: boolean;
}

/** The options of a selection, checked and with every name looked up. @internal */
export interface Plan {
  /** As given, on top of the method's. */
  readonly options: SelectOptions;
  /** Of the final fit. */
  readonly settings: Settings;
  /** Never REML, whose values do not compare across fixed effects. */
  readonly likelihood: Likelihood;
  readonly penalty: Penalty;
  readonly criterion: Criterion;
  readonly deviance: Scorer["deviance"];
  readonly isRobust: boolean;
  readonly search: SearchName;
  readonly strategy: SearchTraits;
  readonly lambda: number | null;
  readonly lambdaRandom: number | null;
  readonly comparesRefits: boolean;
  readonly scope: Scope;
  readonly keep: readonly string[];
  readonly hierarchy: boolean;
  readonly refit: boolean;
  readonly refine: boolean;
}

/**
 * The plan for `options`, which have been checked. A `compare` that the user gave overrides the search's own.
 * @internal
 */
export function makePlan(options: SelectOptions, strategy: SearchTraits, compare?: SelectOptions["compare"]): Plan {
  const own = {
    ...strategy.defaults,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  };
  const { criterion, deviance, isRobust = false } = resolveScorer(own.criterion);
  const isValidated = deviance === "held-out";
  const { search = "path", hierarchy = true, refit = !isValidated, lambda = null, alpha, gamma } = own;
  const lambdaRandom = own.lambdaRandom ?? lambda;
  const canCompareRefits = refit && !isValidated && strategy.scores !== "penalized";
  const comparesRefits = (compare ?? (canCompareRefits ? (own.compare ?? "refits") : "penalized")) === "refits";
  const canRefine = comparesRefits && strategy.refines !== undefined && lambda === null && !lambdaRandom;
  const resolved = resolveSettings(options);
  // Mass points have no covariance to choose a form for.
  const { effects = "normal" } = capabilitiesOf(resolved.likelihood);
  const settings = effects === "normal" ? resolved : { ...resolved, covariance: resolved.covariance ?? cholesky };
  const usualPenalty = isValidated ? (alpha === undefined ? "lasso" : "elastic-net") : "mcp";
  return {
    options,
    settings,
    likelihood: options.reml ? resolveLikelihood({ ...options, reml: false }) : settings.likelihood,
    penalty: resolvePenalty(own.penalty ?? usualPenalty, { alpha, gamma }),
    criterion,
    deviance,
    isRobust,
    search,
    strategy,
    lambda,
    lambdaRandom,
    comparesRefits,
    scope: "mean",
    keep: [options.keep ?? []].flat(),
    hierarchy,
    refit,
    refine: canRefine && (own.refine ?? strategy.refines === "by-default"),
  };
}

/** Correlated predictors predict best when they share their weight. */
const MOSTLY_RIDGE = 0.2;

/**
 * The plans whose results compete. Unless told a penalty, cross-validation takes an elastic net, and also tries the
 * lasso where there are more columns than rows and only a sparse truth can be learned.
 */
export function rivalPlans(plan: Plan, isWide: boolean): Plan[] {
  const { deviance, options, lambda } = plan;
  const isOpen = options.penalty === undefined && options.alpha === undefined && lambda === null;
  if (deviance !== "held-out" || !isOpen) return [plan];
  const dense = { ...plan, options: { ...options, alpha: MOSTLY_RIDGE }, penalty: elasticNet({ alpha: MOSTLY_RIDGE }) };
  return isWide ? [plan, dense] : [dense];
}
