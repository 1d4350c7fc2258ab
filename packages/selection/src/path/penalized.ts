import { sum } from "@glmm-select/core";
import type { EstimateRequest } from "@glmm-select/likelihoods";
import { capabilitiesOf, pack } from "@glmm-select/likelihoods";
import { blockNorm } from "@glmm-select/optimize";
import type { Fitted, Search } from "../search.js";
import { isRandom, type Space } from "../space/space.js";
import { supportOf } from "../space/support.js";
import { effectUnit } from "../space/unit.js";
import { type Entrance, type Point, warmStart } from "../space/warm-start.js";
import { costOf, entryPrice, type Lambdas, multiplierOf, penaltyOn, sizesAt } from "./costs.js";
import { type OutsiderScore, outsiderScores, trialSizes } from "./outsider-scores.js";

/** The most candidates that join the working set at once. */
const MOST_ENTRANTS = 30;
const MOST_ENTRIES = 5;
const VANISHED = 1e-4;
const MOST_ROUNDS = 300;
const FAR = 8;

interface Entrant {
  readonly id: number;
  /** Its KKT violation: its score as a multiple of the penalty's slope at zero. */
  readonly violation: number;
  /** Where a random candidate starts. */
  readonly variance: number;
}

/** The candidates that violate the KKT conditions, or whose variance would pay for itself at some size. */
function entrantsAt(space: Space, fitted: Fitted, lambdas: Lambdas, scores: readonly OutsiderScore[]): Entrant[] {
  const present = space.plan.penalty.composite ? sizesAt(space, fitted) : new Map<number, number>();
  const entrants: Entrant[] = [];
  for (const { id, slope, gains } of scores) {
    if (!gains && slope < entryPrice(space, lambdas, id, present)) continue;
    const cost = costOf(space, lambdas, id, present);
    let [violation, variance] = [cost ? slope / cost.derivative(0) || 0 : Infinity, 0];
    if (gains) {
      const sizes = trialSizes(space, fitted, id);
      const profits = sizes.map((size, k) => gains[k] - (cost?.value(size) ?? 0));
      const best = profits.indexOf(Math.max(...profits));
      if (profits[best] > 0) violation = Math.max(violation, gains[best] / (gains[best] - profits[best]));
      variance = sizes[best] ** 2 / space.candidates[id].columns.length;
    }
    if (violation > 1 + 1e-7) entrants.push({ id, violation, variance });
  }
  return entrants.sort((a, b) => b.violation - a.violation || a.id - b.id);
}

function entrancesOf({ candidates, blocks }: Space, entrants: readonly Entrant[]): Map<number, Map<number, Entrance>> {
  const entrances = new Map(blocks.map((_, b) => [b, new Map<number, Entrance>()]));
  for (const { id, variance } of entrants) {
    const { block, columns } = candidates[id];
    for (const column of columns) entrances.get(block)?.set(column, { loadings: [], variance });
  }
  return entrances;
}

/** A composite cost holds each size still for its partner, so the fit is repeated until the sizes rest. */
function hasSettled(space: Space, before: Fitted, after: Fitted, tolerance: number): boolean {
  if (!space.plan.penalty.composite) return true;
  const earlier = sizesAt(space, before);
  return [...sizesAt(space, after)].every(([id, size]) => Math.abs(size - (earlier.get(id) ?? 0)) <= tolerance * size);
}

function activeMembers(space: Space, point: Point): number[] {
  // A free variance reaches zero only in the limit.
  const vanished = VANISHED * effectUnit(space, point.parameters.family);
  const isActive = (id: number, size: number): boolean => size > (isRandom(space.candidates[id]) ? vanished : 0);
  return [...sizesAt(space, point)].flatMap(([id, size]) => (isActive(id, size) ? [id] : []));
}

/** Whether the penalty has levelled off at every member. */
function isLevel(space: Space, point: Point, lambdas: Lambdas): boolean {
  const x = pack(point.parameters);
  const { blocks } = penaltyOn(space, point, lambdas);
  return !space.plan.penalty.composite && blocks.every((own) => own.derivative(blockNorm(x, own.coordinates)) === 0);
}

/** What the next lambda can take over from a fit. */
interface Solution {
  readonly space: Space;
  readonly priorSd: number | undefined;
  readonly weights: Float64Array;
  readonly scores: OutsiderScore[];
  /** Whether the penalty was level there. The fit is then a solution for as long as the penalty stays so. */
  readonly isLevel: boolean;
}

const solutions = new WeakMap<Fitted, Solution>();

function solutionAt(
  { space }: Search,
  from: Fitted,
  { weights }: Lambdas,
  { rough, priorSd }: EstimateRequest,
): Solution | undefined {
  const known = solutions.get(from);
  return rough && known?.space === space && known.weights === weights && known.priorSd === priorSd ? known : undefined;
}

/** The random outsiders that would stay out even at `FAR` times their scores: a strong rule (Tibshirani et al. 2012). */
function distantScores(
  space: Space,
  from: Fitted,
  lambdas: Lambdas,
  scores: readonly OutsiderScore[],
): OutsiderScore[] {
  const random = scores.filter(({ gains }) => gains);
  // A gain below that of chance says nothing of how far off a term is.
  const least = 1 / multiplierOf(space, from.parameters.family);
  const raised = random.map(({ id, slope, gains }) => ({
    id,
    slope: FAR * slope,
    gains: gains?.map((gain) => FAR * Math.max(least, gain)),
  }));
  const near = new Set(entrantsAt(space, from, lambdas, raised).map(({ id }) => id));
  return random.filter(({ id }) => !near.has(id));
}

export function effectCount({ support }: Fitted): number {
  return sum(support.blocks.map(({ columns }) => columns.length));
}

/**
 * The penalized fit at `lambdas`, on a working set that starts as the support of `from`. No member of it is zero.
 * It is cut short once it has `most.effects` random effects, or over `most.fixed` fixed columns.
 */
export function solvePenalized(
  search: Search,
  from: Fitted,
  lambdas: Lambdas,
  request: EstimateRequest,
  most = { effects: Infinity, fixed: Infinity },
): Fitted {
  const { space } = search;
  const { isLaplace } = capabilitiesOf(space.plan.likelihood);
  const isWhole = (point: Point): boolean =>
    supportOf(space, activeMembers(space, point), search.ranks).key === point.support.key;
  const last = solutionAt(search, from, lambdas, request);
  /** Those at the latest fit, once they are known. */
  let scores = last?.isLevel && isLevel(space, from, lambdas) ? last.scores : undefined;
  const solve = (previous: Fitted, members: readonly number[], entrants: readonly Entrant[]): Fitted => {
    scores = undefined;
    const support = supportOf(space, [...members, ...entrants.map(({ id }) => id)], search.ranks);
    const start = warmStart(space, previous, support, {
      entrances: entrancesOf(space, entrants),
      keepsZeros: previous !== from || entrants.length > 0,
    });
    const penalty = penaltyOn(space, { support, parameters: start }, lambdas);
    const fitted = search.fit(
      support,
      { ...request, start: search.isStranded(previous) ? undefined : start, penalty },
      (local) => {
        if (!isWhole(local)) return;
        // A path that only proposes models keeps distant scores while its terms stay. A level fit's must last, so they are fresh.
        const keeps = last && space.plan.refine && support.key === from.support.key && !isLevel(space, local, lambdas);
        scores = outsiderScores(
          space,
          local,
          lambdas.weights,
          keeps ? distantScores(space, from, lambdas, last.scores) : [],
        );
      },
    );
    return isWhole(fitted) ? fitted : solve(fitted, activeMembers(space, fitted), []);
  };

  // A variance, or a term that frees its margins, can be pulled in and fall back to zero for ever.
  const entries = new Map<number, number>();
  const mayEnter = ({ id }: Entrant): boolean =>
    (entries.get(id) ?? 0) < (!isRandom(space.candidates[id]) && !request.rough ? MOST_ENTRIES : 1);
  // Another likelihood renews its draws or nodes with each fit, so its sizes never rest exactly.
  const rest = request.rough || !isLaplace ? 0.1 : 1e-5;
  let [before, fitted] = [from, scores ? from : solve(from, from.support.members, [])];
  for (let round = 0; round < MOST_ROUNDS && Number.isFinite(fitted.logLik); round++) {
    const room = most.effects - effectCount(fitted);
    if (room <= 0 || fitted.support.fixedColumns.length > most.fixed) return fitted;
    scores ??= outsiderScores(space, fitted, lambdas.weights);
    const entrants = entrantsAt(space, fitted, lambdas, scores)
      .filter(mayEnter)
      .slice(0, Math.min(room, MOST_ENTRANTS));
    if (entrants.length === 0 && hasSettled(space, before, fitted, rest)) {
      if (isLaplace && fitted.estimate.converged)
        solutions.set(fitted, {
          space,
          priorSd: request.priorSd,
          weights: lambdas.weights,
          scores,
          isLevel: isLevel(space, fitted, lambdas),
        });
      return fitted;
    }
    for (const { id } of entrants) entries.set(id, (entries.get(id) ?? 0) + 1);
    [before, fitted] = [fitted, solve(fitted, fitted.support.members, entrants)];
  }
  return { ...fitted, estimate: { ...fitted.estimate, converged: false } };
}

/** The fit on the members of `fitted` alone, at a share of the lambdas that chose them (Meinshausen 2007). */
export function solveRelaxed(
  search: Search,
  fitted: Fitted,
  lambdas: Lambdas,
  share: number,
  request: EstimateRequest,
): Fitted {
  if (share === 1) return fitted;
  const members = new Set(fitted.support.members);
  const weights = lambdas.weights.map((weight, id) => (members.has(id) ? weight : Infinity));
  return solvePenalized(
    search,
    fitted,
    { fixed: share * lambdas.fixed, random: share * lambdas.random, weights },
    request,
  );
}
