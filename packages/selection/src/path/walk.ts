// Penalized fits along a schedule of lambdas, each scored by the criterion.

import { createValidator } from "../scoring/cross-validation.js";
import type { Fitted, Search } from "../search.js";
import type { Lambdas } from "./costs.js";
import { effectCount } from "./penalized.js";
import { followSchedule } from "./schedule.js";
import { Walker } from "./walker.js";

export interface PathStep {
  readonly lambdas: Lambdas;
  /** The share of `lambdas` at which `fitted` was fitted again on its support. */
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
/** This far past the best model, a single idle random effect shows that the rest are noise too. */
const HOPELESS_SCORE = 100;

/** The first item that no later one betters by more than `margin`. @internal */
export function bestOf<T extends { readonly score: number }>(items: readonly T[], margin = 1e-6): T {
  return items.reduce((best, item) => (item.score < best.score - margin ? item : best));
}

function isUsable(search: Search, { logLik, support }: Fitted): boolean {
  return Number.isFinite(logLik) && support.fixedColumns.length <= search.mostCoefficients;
}

/** Moves on from `start` to each pair of lambdas that it is given. */
function createStepper(search: Search, start: Fitted): (lambdas: Lambdas) => PathStep {
  const walker = new Walker(search, start);
  const validate = search.space.plan.deviance === "held-out" ? createValidator(search) : null;
  return (lambdas) => {
    const fits = walker.advance(lambdas);
    const unrelaxed = walker.position;
    const scores = validate && isUsable(search, unrelaxed) ? validate(lambdas) : fits.map(({ score }) => score);
    return bestOf(fits.map((fitted, j) => ({ lambdas, share: walker.shares[j], fitted, unrelaxed, score: scores[j] })));
  };
}

/** The fits along falling lambdas, until the criterion has clearly passed its least, or has risen with `mostIdle` more random effects. */
export function walk(search: Search, start: Fitted, schedule: readonly Lambdas[], mostIdle = Infinity): PathStep[] {
  const { plan, candidates, rows } = search.space;
  const advance = createStepper(search, start);
  // Adaptive weights have already put the terms in order.
  const lookAhead = plan.penalty.adaptive ? OVERSHOOT_TERMS / 6 : Math.min(OVERSHOOT_TERMS, rows.nobs / 5);
  let leastRandom = 0;
  return followSchedule<Lambdas, PathStep>(schedule, plan.settings.report, {
    advance(planned, steps) {
      const step = advance({ ...planned, random: Math.max(leastRandom, planned.random) });
      return steps.length > 0 && !isUsable(search, step.unrelaxed) ? null : step;
    },
    isDone(steps) {
      const [step, best] = [steps[steps.length - 1], bestOf(steps)];
      const { support, estimate } = step.unrelaxed;
      // Idle random effects are costly to carry, and refinement will try any that the path stops short of.
      const spared = step.score > best.score + HOPELESS_SCORE ? 0 : 1;
      if (plan.refine && effectCount(step.fitted) > effectCount(best.fitted) + spared)
        leastRandom = step.lambdas.random;
      const isWorse = step.score > best.score + OVERSHOOT_SCORE;
      if (isWorse && effectCount(step.fitted) >= effectCount(best.fitted) + mostIdle) return true;
      const isPast = support.members.length >= best.unrelaxed.support.members.length + lookAhead;
      if (isPast && isWorse && (plan.deviance !== "held-out" || steps.length > steps.indexOf(best) + 5)) return true;
      return (!estimate.converged && isWorse) || (support.members.length === candidates.length && plan.comparesRefits);
    },
  });
}

/**
 * The fits along a falling schedule, made in reverse from a dense start. A concave penalty has several local optima at one
 * lambda: a term that cannot enter from zero may stay once it is in.
 */
export function walkBack(search: Search, dense: Fitted, schedule: readonly Lambdas[]): PathStep[] {
  const { settings, comparesRefits } = search.space.plan;
  const steps = followSchedule<Lambdas, PathStep>(schedule.toReversed(), settings.report, {
    advance: createStepper(search, dense),
    isDone(done) {
      const step = done[done.length - 1];
      if (comparesRefits || !isUsable(search, step.unrelaxed)) return false;
      // The deviance rises from here on, so once it alone passes the best score, no saving in cost can make up for it.
      return step.score - search.cost(step.fitted.support) > bestOf(done).score;
    },
  });
  const usable = steps.filter((step) => isUsable(search, step.unrelaxed));
  return (usable.length > 0 ? usable : steps).reverse();
}
