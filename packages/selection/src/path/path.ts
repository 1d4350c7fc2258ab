import { indices, sum } from "@glmm-select/core";
import { CROSS_VALIDATION } from "../plan.js";
import { createValidator } from "../scoring/cross-validation.js";
import type { Fitted, Search } from "../search.js";
import { FIXED } from "../space/space.js";
import { supportOf } from "../space/support.js";
import { warmStart } from "../space/warm-start.js";
import { costOf, type Levels, sizesAt } from "./costs.js";
import { solvePenalized } from "./penalized.js";
import { pullsAt, trialSizes } from "./pulls.js";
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

/** From one lambda to the next: coarse where the path only proposes models, fine where its fits are compared. */
const COARSE_RATIO = 0.75;
const FINE_RATIO = 0.9;
/** The last lambda, as a share of the first. */
const DEPTH = 1e-3;
/** A light penalty, as a share of the first lambda. */
export const LIGHT = 0.05;
/** A lightly penalized fit stops here: further terms are nearly all noise, and cost as their square. */
const MOST_LIGHT_TERMS = 100;
const STAGE_STEPS = 12;
const TIE = 0.5;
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

/** About the least lambda at which no fixed candidate joins `base`, and the same for the random ones. */
export function firstLevels({ space }: Search, base: Fitted, weights: Float64Array): Levels {
  const first = { fixed: 0, random: 0, weights };
  const sizes = sizesAt(space, base);
  for (const { id, slope, gains } of pullsAt(space, base, weights)) {
    const cost = costOf(space, { fixed: 1, random: 1, weights }, id, sizes);
    if (!cost) continue;
    const kind = space.candidates[id].block === FIXED ? "fixed" : "random";
    first[kind] = Math.max(first[kind], slope / (cost.derivative(0) || 1));
    if (!gains) continue;
    const trials = trialSizes(space, base, id);
    const pays = (random: number): boolean => {
      const own = costOf(space, { ...first, random }, id, sizes);
      return trials.some((size, k) => gains[k] > (own?.value(size) ?? 0));
    };
    if (first.random === 0 && pays(0))
      first.random = DEPTH * Math.max(...trials.map((size, k) => gains[k] / (size * weights[id])));
    for (let step = 0; step < 500 && first.random > 0 && pays(first.random); step++) first.random /= FINE_RATIO;
  }
  return first;
}

function randomCount({ fitted }: PathStep): number {
  return sum(fitted.support.blocks.map(({ columns }) => columns.length));
}

/** The fits along a schedule of levels, until the criterion has clearly passed its least. */
function walk(search: Search, start: Fitted, schedule: readonly Levels[]): PathStep[] {
  const { plan, candidates, rows } = search.space;
  const walker = new Walker(search, start);
  const validate = plan.criterion === CROSS_VALIDATION ? createValidator(search) : null;
  // Adaptive weights have already put the terms in order.
  const lookAhead = plan.penalty.adaptive ? OVERSHOOT_TERMS / 6 : Math.min(OVERSHOOT_TERMS, rows.nobs / 5);
  const steps: PathStep[] = [];
  let leastRandom = 0;
  for (const [k, planned] of schedule.entries()) {
    const levels = { ...planned, random: Math.max(leastRandom, planned.random) };
    plan.settings.report("path", k, schedule.length);
    const fits = walker.advance(levels);
    const { logLik, support } = walker.position;
    if (k > 0 && (!Number.isFinite(logLik) || support.fixedColumns.length > search.mostCoefficients)) break;
    const scores = validate?.(levels) ?? fits.map(({ score }) => score);
    const step = bestOf(
      fits.map((fitted, j) => ({
        levels,
        share: walker.shares[j],
        fitted,
        unrelaxed: walker.position,
        score: scores[j],
      })),
    );
    steps.push(step);
    const best = bestOf(steps);
    // Idle random effects are costly to carry, and refinement will try any that the path stops short of.
    if (plan.refine && randomCount(step) > randomCount(best) + 1) leastRandom = levels.random;
    const isPast = support.members.length >= best.unrelaxed.support.members.length + lookAhead;
    if (isPast && step.score > best.score + OVERSHOOT_SCORE && (!validate || k >= steps.indexOf(best) + 5)) break;
    if (!walker.position.estimate.converged && step.score > best.score + OVERSHOOT_SCORE) break;
    if (support.members.length === candidates.length && plan.comparesRefits) break;
  }
  return steps;
}

/** One lambda for both kinds of term, unless the plan holds the random one still. */
export function followPath(search: Search, base: Fitted, weights: Float64Array): PathStep[] {
  const { refine, penalty, lambdaRandom } = search.space.plan;
  const first = firstLevels(search, base, weights);
  const top = Math.max(first.fixed, first.random);
  // Adaptive weights spread the lambdas at which terms enter, by the power that they take.
  const ratio = (refine ? COARSE_RATIO : FINE_RATIO) ** (1 + (penalty.adaptive?.fixedPower ?? 0));
  const count = top > 0 ? Math.ceil(Math.log(DEPTH) / Math.log(refine ? COARSE_RATIO : FINE_RATIO)) + 1 : 1;
  const lambdas = indices(count).map((k) => top * ratio ** k);
  return walk(
    search,
    base,
    lambdas.map((lambda) => ({ fixed: lambda, random: lambdaRandom ?? lambda, weights })),
  );
}

/** The random lambda under a light fixed one, then the fixed lambda beside the effects chosen (Heiling et al. 2024). */
export function followTwoStages(search: Search, base: Fitted, weights: Float64Array): PathStep[][] {
  const { lambdaRandom, penalty } = search.space.plan;
  const depth = LIGHT ** (1 + (penalty.adaptive?.fixedPower ?? 0));
  const grid = (top: number): number[] => indices(STAGE_STEPS).map((k) => top * depth ** (k / (STAGE_STEPS - 1)));
  const top = firstLevels(search, base, weights).fixed;
  const onlyFixed = weights.map((weight, id) => (search.space.candidates[id].block === FIXED ? weight : Infinity));
  const light = descend(search, base, { fixed: top * depth, random: 0, weights: onlyFixed }, true).at(-1) as PathStep;
  const randoms = lambdaRandom === null ? grid(firstLevels(search, light.fitted, weights).random) : [lambdaRandom];
  const firstStage = walk(
    search,
    light.fitted,
    randoms.map((random) => ({ ...light.levels, random, weights })),
  );
  // Where a concave penalty has levelled off the scores tie, and the largest such lambda is meant.
  const { levels, unrelaxed } = bestOf(firstStage, TIE);
  const random = unrelaxed.support.members.filter((id) => search.space.candidates[id].block !== FIXED);
  const support = supportOf(search.space, random, search.ranks);
  const settled = onlyFixed.map((weight, id) => (random.includes(id) ? weights[id] : weight));
  const restart = { ...unrelaxed, support, parameters: warmStart(search.space, unrelaxed, support) };
  return [
    firstStage,
    walk(
      search,
      restart,
      grid(top).map((fixed) => ({ ...levels, fixed, weights: settled })),
    ),
  ];
}

/**
 * The path down to given levels, which is how a concave penalty's solution is defined. A `provisional` one is rough
 * throughout and stops before the model grows too large; otherwise the last step is exact.
 */
export function descend(search: Search, base: Fitted, target: Levels, provisional = false): PathStep[] {
  const first = firstLevels(search, base, target.weights);
  const top = Math.max(first.fixed, first.random);
  const most = Math.min(search.mostCoefficients, base.support.fixedColumns.length + MOST_LIGHT_TERMS);
  const floor = Math.max(top * DEPTH, Math.min(target.fixed || Infinity, target.random || Infinity));
  const steps: PathStep[] = [];
  for (let [lambda, fitted] = [top * COARSE_RATIO, base]; ; lambda *= COARSE_RATIO) {
    search.space.plan.settings.report("path", steps.length);
    const isLast = lambda <= floor;
    const above = (level: number): number => (isLast ? level : level && Math.max(level, lambda));
    const levels = { ...target, fixed: above(target.fixed), random: above(target.random) };
    const request = provisional ? { rough: true, priorSd: search.priorSd } : { rough: !isLast };
    fitted = solvePenalized(search, fitted, levels, request);
    if (provisional && steps.length > 0 && fitted.support.fixedColumns.length > most) return steps;
    steps.push({ levels, share: 1, fitted, unrelaxed: fitted, score: fitted.score });
    if (isLast) return steps;
  }
}
