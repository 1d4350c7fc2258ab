import { indices, sum } from "@glmm-select/core";
import type { Fitted, Search } from "../search.js";
import { isRandom } from "../space/space.js";
import { supportOf } from "../space/support.js";
import { costOf, isAllowed, type Lambdas, sizesAt } from "./costs.js";
import { outsiderScores, trialSizes } from "./outsider-scores.js";
import { effectCount, solvePenalized } from "./penalized.js";
import { geometricGrid } from "./schedule.js";
import { bestOf, type PathStep, walk, walkBack } from "./walk.js";

/** From one lambda to the next: coarse where the path only proposes models, fine where its fits are compared. */
const COARSE_RATIO = 0.75;
const FINE_RATIO = 0.9;
/** The last lambda, as a share of the first. */
const DEPTH = 1e-3;
/** A light penalty, as a share of the first lambda. */
export const LIGHT = 0.05;
/** A lightly penalized fit stops here: further terms are nearly all noise, and cost as their square. */
const MOST_LIGHT_TERMS = 100;
/** The stage of the random terms starts from all of them if they have no more parameters than this. */
const MOST_DENSE_PARAMETERS = 120;
/** Random effects enter that stage by their strength, so it ends once this many have only raised the criterion. */
const STAGE_IDLE_EFFECTS = 3;
const STAGE_STEPS = 12;
const TIE = 0.5;

/** About the least lambda at which no fixed candidate joins `base`, and the same for the random ones. */
export function firstLambdas({ space }: Search, base: Fitted, weights: Float64Array): Lambdas {
  const first = { fixed: 0, random: 0, weights };
  const sizes = sizesAt(space, base);
  for (const { id, slope, gains } of outsiderScores(space, base, weights)) {
    const cost = costOf(space, { fixed: 1, random: 1, weights }, id, sizes);
    if (!cost) continue;
    const kind = isRandom(space.candidates[id]) ? "random" : "fixed";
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

/** One lambda for both kinds of term, unless the plan holds the random one still. */
export function followPath(search: Search, base: Fitted, weights: Float64Array): PathStep[] {
  const { refine, penalty, lambdaRandom } = search.space.plan;
  const first = firstLambdas(search, base, weights);
  const top = Math.max(first.fixed, first.random);
  // Adaptive weights spread the lambdas at which terms enter, by the power that they take.
  const ratio = (refine ? COARSE_RATIO : FINE_RATIO) ** (1 + (penalty.adaptive?.fixedPower ?? 0));
  const count = top > 0 ? Math.ceil(Math.log(DEPTH) / Math.log(refine ? COARSE_RATIO : FINE_RATIO)) + 1 : 1;

  return walk(
    search,
    base,
    geometricGrid(top, ratio, count).map((lambda) => ({ fixed: lambda, random: lambdaRandom ?? lambda, weights })),
  );
}

/** The lambdas of `followPath`, retraced from its densest fit. */
export function followPathBack(search: Search, base: Fitted, weights: Float64Array): PathStep[] {
  const down = followPath(search, base, weights);
  return walkBack(
    search,
    down[down.length - 1].unrelaxed,
    down.map(({ lambdas }) => lambdas),
  );
}

/** The unpenalized fit of `from` with every allowed random term, or null if that is too large or fails. */
function withAllRandomTerms(search: Search, from: Fitted, weights: Float64Array): Fitted | null {
  const { space, ranks, priorSd } = search;
  const random = indices(weights.length).filter(
    (id) => isRandom(space.candidates[id]) && isAllowed(space, weights, id),
  );
  const support = supportOf(space, [...from.support.members, ...random], ranks);
  const size = sum(support.blocks.map(({ form }) => form.parameterCount));
  if (size > Math.min(MOST_DENSE_PARAMETERS, space.rows.count / 2)) return null;
  const fitted = search.fit(support, { rough: true, priorSd });
  return Number.isFinite(fitted.logLik) ? fitted : null;
}

/** The random lambda under a light fixed one, then the fixed lambda beside the effects chosen (Heiling et al. 2024). */
export function followTwoStages(search: Search, base: Fitted, weights: Float64Array): PathStep[][] {
  const { candidates, plan } = search.space;
  const allowing = (members: readonly number[]): Float64Array =>
    weights.map((weight, id) =>
      !isRandom(candidates[id]) || weight === 0 || members.includes(id) ? weight : Infinity,
    );
  const ratio = LIGHT ** ((1 + (plan.penalty.adaptive?.fixedPower ?? 0)) / (STAGE_STEPS - 1));
  const grid = (top: number, extra = 0): number[] => geometricGrid(top, ratio, STAGE_STEPS + extra);

  // Random terms take over part of a covariate's pull, so the grid goes that much deeper.
  const onlyFree = { fixed: 1, random: 1, weights: weights.map((weight) => weight && Infinity) };
  const freed = solvePenalized(search, base, onlyFree, { rough: true, priorSd: search.priorSd });
  // A free slope can stand in for its fixed effect, unless the hierarchy brings that or the penalty levels off and spares it.
  const isExposed = !plan.hierarchy && plan.penalty.derivative(1e6, 1) > 0;
  const saturated = isExposed ? withAllRandomTerms(search, base, weights) : null;
  const [top, ...others] = [base, freed, saturated ?? []]
    .flat()
    .map((fitted) => firstLambdas(search, fitted, weights).fixed);
  const weakened = Math.min(...others);
  const extra = weakened > 0 ? Math.round(Math.log(weakened / top) / Math.log(ratio)) : 0;
  const fixedGrid = grid(top, Math.max(0, Math.min(extra, 2 * STAGE_STEPS)));
  const lightLambdas = { fixed: fixedGrid[fixedGrid.length - 1], random: 0, weights: allowing([]) };
  const light = followDownTo(search, base, lightLambdas, true).at(-1) as PathStep;
  // The first random lambda is only estimated, so the model with no penalized random term is put on the grid by force.
  const firstSchedule =
    plan.lambdaRandom === null
      ? grid(firstLambdas(search, light.fitted, weights).random).map((random, k) => ({
          ...light.lambdas,
          random,
          ...(k > 0 && { weights }),
        }))
      : [{ ...light.lambdas, random: plan.lambdaRandom, weights }];
  // Without the hierarchy, the rows of L start from the full fit and leave (Ibrahim et al. 2011).
  const dense = !plan.hierarchy && firstSchedule.length > 1 && withAllRandomTerms(search, light.fitted, weights);
  const firstStage = dense
    ? [...walk(search, light.fitted, firstSchedule.slice(0, 1)), ...walkBack(search, dense, firstSchedule.slice(1))]
    : walk(search, light.fitted, firstSchedule, STAGE_IDLE_EFFECTS);

  // Where a concave penalty has levelled off the scores tie, and the largest such lambda is meant.
  const { lambdas, unrelaxed } = bestOf(firstStage, TIE);
  const settled = allowing(unrelaxed.support.members);
  const secondSchedule = fixedGrid
    .filter((fixed) => fixed >= lambdas.fixed)
    .map((fixed) => ({ ...lambdas, fixed, weights: settled }));
  // From a sparse start, a random slope could absorb its missing fixed effect, which would then never enter.
  return [firstStage, walkBack(search, unrelaxed, secondSchedule)];
}

/**
 * The path down to given lambdas, which is how a concave penalty's solution is defined. A `provisional` one is rough
 * throughout and stops before the model grows too large; otherwise the last step is exact. It also ends once it holds
 * `mostIdle` random effects more than its best model.
 */
export function followDownTo(
  search: Search,
  base: Fitted,
  target: Lambdas,
  provisional = false,
  mostIdle = Infinity,
): PathStep[] {
  const first = firstLambdas(search, base, target.weights);
  const top = Math.max(first.fixed, first.random);
  const most = Math.min(search.mostCoefficients, base.support.fixedColumns.length + MOST_LIGHT_TERMS);
  const floor = Math.max(top * DEPTH, Math.min(target.fixed || Infinity, target.random || Infinity));
  const steps: PathStep[] = [];
  for (let [lambda, fitted] = [top * COARSE_RATIO, base]; ; lambda *= COARSE_RATIO) {
    search.space.plan.settings.report("path", steps.length);
    const isLast = lambda <= floor;
    const above = (level: number): number => (isLast ? level : level && Math.max(level, lambda));
    const lambdas = { ...target, fixed: above(target.fixed), random: above(target.random) };
    const request = provisional ? { rough: true, priorSd: search.priorSd } : { rough: !isLast };
    const room = (): number =>
      mostIdle === Infinity ? Infinity : mostIdle + effectCount(steps.length > 0 ? bestOf(steps).fitted : base);
    const allowed = room();
    fitted = solvePenalized(search, fitted, lambdas, request, {
      effects: allowed,
      fixed: provisional && steps.length > 0 ? most : Infinity,
    });
    if (provisional && steps.length > 0 && fitted.support.fixedColumns.length > most) return steps;
    steps.push({ lambdas, share: 1, fitted, unrelaxed: fitted, score: fitted.score });
    // A step that ran out of room and is the best so far has earned more.
    if (effectCount(fitted) >= room() || (isLast && effectCount(fitted) < allowed)) return steps;
  }
}
