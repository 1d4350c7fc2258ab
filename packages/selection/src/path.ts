import { type Levels, levelOf, pullsAt, solvePenalized, trialSizes } from "./penalized.js";
import type { Fitted, Search } from "./search.js";

export interface PathStep {
  readonly levels: Levels;
  readonly fitted: Fitted;
}

/** From one lambda to the next: coarse where the path only proposes models, fine where its estimates are the result. */
const COARSE_RATIO = 0.75;
const FINE_RATIO = 0.9;
/** The last lambda, as a share of the first. */
const DEPTH = 1e-3;
/** The path ends once it is this many terms and this much of the criterion past its best model. */
const OVERSHOOT_TERMS = 4;
const OVERSHOOT_SCORE = 10;

/** About the least lambda at which no candidate joins `base`. */
export function firstLambda({ space }: Search, base: Fitted): number {
  let largest = 0;
  for (const { id, slope, gains } of pullsAt(space, base)) {
    const perSize = gains ? Math.max(...trialSizes(space, base, id).map((size, k) => gains[k] / size)) : 0;
    const held = space.plan.penalty.derivative(0, levelOf(space, { fixed: 1, random: 1 }, id));
    largest = Math.max(largest, Math.max(slope, perSize) / (held || 1));
  }
  return largest;
}

/** Penalized fits at falling lambdas, each warm from the last, until the criterion has clearly passed its least. */
export function followPath(search: Search, base: Fitted): PathStep[] {
  const { plan, candidates } = search.space;
  const ratio = plan.refine ? COARSE_RATIO : FINE_RATIO;
  const count = Math.ceil(Math.log(DEPTH) / Math.log(ratio)) + 1;
  const first = firstLambda(search, base);
  const steps: PathStep[] = [];
  let [last, best] = [base, base];
  for (let k = 0; k < count; k++) {
    plan.settings.report("path", k, count);
    const lambda = first * ratio ** k;
    const levels = { fixed: lambda, random: plan.lambdaRandom ?? lambda };
    if (first > 0) last = solvePenalized(search, last, levels, { rough: true, priorSd: search.priorSd });
    const { members, fixedColumns } = last.support;
    if (k > 0 && (last.score === Infinity || fixedColumns.length > search.mostCoefficients)) break;
    steps.push({ levels, fitted: last });
    if (last.score < best.score) best = last;
    const isPast =
      members.length >= best.support.members.length + OVERSHOOT_TERMS && last.score > best.score + OVERSHOOT_SCORE;
    if (isPast || first === 0 || (members.length === candidates.length && plan.refit)) break;
  }
  return steps;
}

/** The path down to given levels, which is how a concave penalty's solution is defined. The last step is exact. */
export function descendTo(search: Search, base: Fitted, target: Levels): PathStep[] {
  const first = firstLambda(search, base);
  const floor = Math.max(first * DEPTH, Math.min(target.fixed || Infinity, target.random || Infinity));
  const steps: PathStep[] = [];
  let fitted = base;
  for (let lambda = first * COARSE_RATIO; lambda > floor; lambda *= COARSE_RATIO) {
    search.space.plan.settings.report("path", steps.length);
    const levels = {
      fixed: target.fixed && Math.max(target.fixed, lambda),
      random: target.random && Math.max(target.random, lambda),
    };
    fitted = solvePenalized(search, fitted, levels, { rough: true });
    steps.push({ levels, fitted });
  }
  return [...steps, { levels: target, fitted: solvePenalized(search, fitted, target, {}) }];
}
