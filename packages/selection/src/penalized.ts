import { indices } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import { type EstimateRequest, pack } from "@glmm-select/likelihoods";
import { addCrossProduct, Matrix, withWorkspace } from "@glmm-select/linalg";
import { type BlockPenalty, blockNorm, type PenalizedBlock } from "@glmm-select/optimize";
import { localize } from "./local.js";
import { GroupScores, randomOffers, TRIAL_SDS } from "./random-scores.js";
import type { Fitted, Search } from "./search.js";
import { FIXED, type Space } from "./space.js";
import { coordinatesOf, type Support, supportOf } from "./support.js";
import { type Entrance, warmStart } from "./warm-start.js";

/** The penalty's lambda for coefficients and for rows of L. */
export interface Levels {
  readonly fixed: number;
  readonly random: number;
}

/** How strongly the data pull a candidate outside the model away from zero, on the penalty's scale. */
export interface Pull {
  readonly id: number;
  /** The norm of the gradient. */
  readonly slope: number;
  /** For a random candidate, whose gradient can vanish at zero: the gain at each of `TRIAL_SDS`. */
  readonly gains?: Float64Array;
}

/** The most candidates that join the working set at once. */
const MOST_ENTRANTS = 30;
const MOST_ENTRIES = 5;
const MOST_ROUNDS = 200;

function unitOf({ plan }: Space, family: ArrayLike<number>): number {
  return predictorScale(plan.settings.family, family);
}

/** What multiplies the penalty to put it beside the log-likelihood: glmnet's N, over sigma^2 for a normal response. */
function multiplierOf(space: Space, family: ArrayLike<number>): number {
  return space.rows.count / unitOf(space, family) ** 2;
}

/** A candidate's lambda. That of several columns grows with the root of their number, as their noise does. */
export function levelOf({ candidates }: Space, levels: Levels, id: number): number {
  const { block, columns } = candidates[id];
  return (block === FIXED ? levels.fixed : levels.random) * Math.sqrt(columns.length);
}

/** Every member is penalized unless it is forced or another member needs it. */
function penaltyOn(space: Space, support: Support, levels: Levels, familyDf: number): BlockPenalty {
  const { candidates, plan } = space;
  const needed = new Set(support.members.flatMap((id) => candidates[id].ancestors));
  const blocks = support.members.flatMap((id): PenalizedBlock[] => {
    const lambda = levelOf(space, levels, id);
    if (candidates[id].isForced || needed.has(id) || lambda === 0) return [];
    return [
      {
        coordinates: coordinatesOf(space, support, id),
        value: (size) => plan.penalty.value(size, lambda),
        derivative: (size) => plan.penalty.derivative(size, lambda),
        shrink: (target, curvature) => plan.penalty.shrink(target, lambda, curvature),
      },
    ];
  });
  return { blocks, multiplier: (x) => multiplierOf(space, x.subarray(x.length - familyDf)) };
}

export function pullsAt(space: Space, fitted: Fitted): Pull[] {
  const multiplier = multiplierOf(space, fitted.parameters.family);
  const inside = new Set(fitted.support.members);
  const outsiders = indices(space.candidates.length).filter((id) => !inside.has(id));
  const blocks = new Set(outsiders.map((id) => space.candidates[id].block));
  return withWorkspace(() => {
    const { rowScores } = fitted.estimate;
    const local = blocks.size > Number(blocks.has(FIXED)) || !rowScores ? localize(space, fitted) : null;
    const scores = rowScores ? Matrix.from(rowScores) : (local?.objective.rowScores as Matrix);
    const all = space.fixed.columns;
    const slopes = addCrossProduct(Matrix.zeros(all.columns), 1 / multiplier, all, scores).values;
    const pulls: Pull[] = [];
    for (const id of outsiders) {
      const { block, columns } = space.candidates[id];
      if (block === FIXED) pulls.push({ id, slope: blockNorm(slopes, columns) });
    }
    for (const block of blocks) {
      if (block === FIXED || !local) continue;
      const form = fitted.support.blocks.find((other) => other.block === block)?.form;
      const isIndependent = form?.name === "diagonal" || space.blocks[block].freedom === "form";
      for (const { id, columns, varianceGains } of randomOffers(local, block, new GroupScores(local, block))) {
        const slope = isIndependent ? 0 : Math.hypot(...columns.flatMap(({ gradient }) => [...gradient])) / multiplier;
        pulls.push({ id, slope, gains: varianceGains.map((gain) => gain / multiplier) });
      }
    }
    return pulls;
  });
}

/** The norm of a candidate's rows of L at each of `TRIAL_SDS`. */
export function trialSizes(space: Space, fitted: Fitted, id: number): number[] {
  const unit = unitOf(space, fitted.parameters.family) * Math.sqrt(space.candidates[id].columns.length);
  return TRIAL_SDS.map((sd) => sd * unit);
}

interface Entrant {
  readonly id: number;
  /** Its pull as a multiple of what the penalty holds back. */
  readonly urge: number;
  /** Where a random candidate starts. */
  readonly variance: number;
}

/** The candidates that break the optimality conditions, or whose variance would pay for itself at some size. */
function entrantsAt(space: Space, fitted: Fitted, levels: Levels): Entrant[] {
  const { penalty } = space.plan;
  const entrants: Entrant[] = [];
  for (const { id, slope, gains } of pullsAt(space, fitted)) {
    const lambda = levelOf(space, levels, id);
    let [urge, variance] = [lambda === 0 ? Infinity : slope / penalty.derivative(0, lambda), 0];
    if (gains) {
      const sizes = trialSizes(space, fitted, id);
      const profits = sizes.map((size, k) => gains[k] - penalty.value(size, lambda));
      const best = profits.indexOf(Math.max(...profits));
      if (profits[best] > 0) urge = Math.max(urge, gains[best] / penalty.value(sizes[best], lambda));
      variance = sizes[best] ** 2 / space.candidates[id].columns.length;
    }
    if (urge > 1 + 1e-7) entrants.push({ id, urge, variance });
  }
  return entrants.sort((a, b) => b.urge - a.urge || a.id - b.id);
}

function entrancesOf({ candidates, blocks }: Space, entrants: readonly Entrant[]): Map<number, Map<number, Entrance>> {
  const entrances = new Map(blocks.map((_, b) => [b, new Map<number, Entrance>()]));
  for (const { id, variance } of entrants) {
    const { block, columns } = candidates[id];
    for (const column of columns) entrances.get(block)?.set(column, { loadings: [], variance });
  }
  return entrances;
}

/** The penalized fit at `levels`, on a working set that starts as the support of `from`. No member of it is zero. */
export function solvePenalized(search: Search, from: Fitted, levels: Levels, request: EstimateRequest): Fitted {
  const { space } = search;
  const solve = (previous: Fitted, members: readonly number[], entrants: readonly Entrant[]): Fitted => {
    const support = supportOf(space, [...members, ...entrants.map(({ id }) => id)], previous.support.ranks);
    const start = warmStart(space, previous, support, { entrances: entrancesOf(space, entrants) });
    const penalty = penaltyOn(space, support, levels, start.family.length);
    const fitted = search.fit(support, { ...request, start, penalty });
    const x = pack(fitted.parameters);
    const isZero = (id: number): boolean =>
      levelOf(space, levels, id) > 0 && blockNorm(x, coordinatesOf(space, support, id)) === 0;
    const active = support.members.filter((id) => !isZero(id));
    return supportOf(space, active, support.ranks).key === support.key ? fitted : solve(fitted, active, []);
  };

  // A variance, or a term that frees its margins, can be pulled in and fall back to zero for ever.
  const entries = new Map<number, number>();
  const mayEnter = ({ id }: Entrant): boolean =>
    (entries.get(id) ?? 0) < (space.candidates[id].block === FIXED && !request.rough ? MOST_ENTRIES : 1);
  let fitted = solve(from, from.support.members, []);
  for (let round = 0; round < MOST_ROUNDS && fitted.score < Infinity; round++) {
    const entrants = entrantsAt(space, fitted, levels).filter(mayEnter).slice(0, MOST_ENTRANTS);
    if (entrants.length === 0) return fitted;
    for (const { id } of entrants) entries.set(id, (entries.get(id) ?? 0) + 1);
    fitted = solve(fitted, fitted.support.members, entrants);
  }
  return { ...fitted, estimate: { ...fitted.estimate, converged: false } };
}
