// Penalized fits along a schedule of levels, each scored by the criterion.
import { sum } from "@glmm-select/core";
import { createValidator } from "../scoring/cross-validation.js";
import type { Fitted, Search } from "../search.js";
import type { Levels } from "./costs.js";
import { Walker } from "./walker.js";

export interface PathStep {
  readonly levels: Levels;
  /** The share of `levels` at which `fitted` was fitted again on its support. */
  readonly share: number;
  readonly fitted: Fitted;
  /** Before that. */
  readonly unrelaxed: Fitted;
  readonly score: number;
}

/**
 * The path ends once it is this many terms and this much of the criterion past its best model. It looks so far ahead
 * because terms can pay together that do not pay one by one.
 */
const OVERSHOOT_TERMS = 30;
const OVERSHOOT_SCORE = 10;

/** The first item that no later one betters by more than `margin`. */
export function bestOf<T extends { readonly score: number }>(items: readonly T[], margin = 1e-6): T {
  return items.reduce((best, item) => (item.score < best.score - margin ? item : best));
}

function randomCount({ fitted }: PathStep): number {
  return sum(fitted.support.blocks.map(({ columns }) => columns.length));
}

function isUsable(search: Search, { logLik, support }: Fitted): boolean {
  return Number.isFinite(logLik) && support.fixedColumns.length <= search.mostCoefficients;
}

/** Moves on from `start` to each levels that it is given. */
function createStepper(search: Search, start: Fitted): (levels: Levels) => PathStep {
  const walker = new Walker(search, start);
  const validate = search.space.plan.isValidated ? createValidator(search) : null;
  return (levels) => {
    const fits = walker.advance(levels);
    const unrelaxed = walker.position;
    const scores = validate && isUsable(search, unrelaxed) ? validate(levels) : fits.map(({ score }) => score);
    return bestOf(fits.map((fitted, j) => ({ levels, share: walker.shares[j], fitted, unrelaxed, score: scores[j] })));
  };
}

/** The fits along falling levels, until the criterion has clearly passed its least. */
export function walk(search: Search, start: Fitted, schedule: readonly Levels[]): PathStep[] {
  const { plan, candidates, rows } = search.space;
  const advance = createStepper(search, start);
  // Adaptive weights have already put the terms in order.
  const lookAhead = plan.penalty.adaptive ? OVERSHOOT_TERMS / 6 : Math.min(OVERSHOOT_TERMS, rows.nobs / 5);
  const steps: PathStep[] = [];
  let leastRandom = 0;
  for (const [k, planned] of schedule.entries()) {
    plan.settings.report("path", k, schedule.length);
    const step = advance({ ...planned, random: Math.max(leastRandom, planned.random) });
    if (k > 0 && !isUsable(search, step.unrelaxed)) break;
    steps.push(step);
    const { support, estimate } = step.unrelaxed;
    const best = bestOf(steps);
    // Idle random effects are costly to carry, and refinement will try any that the path stops short of.
    if (plan.refine && randomCount(step) > randomCount(best) + 1) leastRandom = step.levels.random;
    const isWorse = step.score > best.score + OVERSHOOT_SCORE;
    const isPast = support.members.length >= best.unrelaxed.support.members.length + lookAhead;
    if (isPast && isWorse && (!plan.isValidated || k >= steps.indexOf(best) + 5)) break;
    if (!estimate.converged && isWorse) break;
    if (support.members.length === candidates.length && plan.comparesRefits) break;
  }
  return steps;
}

/**
 * The fits along a falling schedule, made in reverse from a dense start. A concave penalty has several local optima at one
 * level: a term that cannot enter from zero may stay once it is in.
 */
export function walkBack(search: Search, dense: Fitted, schedule: readonly Levels[]): PathStep[] {
  const advance = createStepper(search, dense);
  const steps: PathStep[] = [];
  for (const levels of schedule.toReversed()) {
    search.space.plan.settings.report("path", steps.length, schedule.length);
    const step = advance(levels);
    steps.push(step);
    if (search.space.plan.comparesRefits || !isUsable(search, step.unrelaxed)) continue;
    // The deviance rises from here on, so once it alone passes the best score, no saving in cost can make up for it.
    if (step.score - search.cost(step.fitted.support) > bestOf(steps).score) break;
  }
  const usable = steps.filter((step) => isUsable(search, step.unrelaxed));
  return (usable.length > 0 ? usable : steps).reverse();
}
