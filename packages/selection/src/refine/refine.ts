import { withWorkspace } from "@glmm-select/linalg";
import { bestOf } from "../path/walk.js";
import type { Fitted, Search } from "../search.js";
import { FIXED } from "../space/space.js";
import { membersWithout, type Support, supportOf } from "../space/support.js";
import type { Entrance, Hints } from "../space/warm-start.js";
import { type Local, localizeScores } from "./local.js";
import { type Move, proposeMoves, removals } from "./moves.js";

/**
 * How far above zero a predicted change in the criterion may be and still earn a fit. Variances, and the terms of further
 * parts, are harder to predict.
 */
const FIXED_SLACK = 2;
const RANDOM_SLACK = 4;
/** A move must gain this much, so that rounding never decides between equal models. */
const LEAST_GAIN = 1e-2;
/** The most failed additions of those in one round. */
const MOST_FAILURES = 6;

interface Proposal {
  readonly moves: readonly Move[];
  readonly support: Support;
  /** The predicted change in the criterion. */
  readonly change: number;
}

function mergeHints(moves: readonly Move[]): Hints {
  const entrances = new Map<number, Map<number, Entrance>>();
  for (const [block, columns] of moves.flatMap(({ hints }) => [...(hints?.entrances ?? [])])) {
    entrances.set(block, new Map([...(entrances.get(block) ?? []), ...columns]));
  }
  return { entrances, covariances: moves[0].hints?.covariances };
}

function propose(search: Search, from: Fitted, moves: readonly Move[]): Proposal {
  const members = membersWithout(
    search.space,
    from.support,
    moves.flatMap(({ remove }) => remove ?? []),
  );
  const added = moves.flatMap(({ add }) => add ?? []);
  const support = supportOf(search.space, [...members, ...added], moves[0].ranks ?? from.support.ranks);
  const gain = moves.reduce((total, move) => total + (move.gain ?? Number.NaN), 0);
  const change = search.cost(support) - search.cost(from.support) - 2 * gain;
  // A move without a prediction comes after those that promise a gain, and before those that do not.
  return { moves, support, change: Number.isNaN(change) ? 0 : change };
}

/** The clearly good moves of the best one's kind, taken at once. It saves rounds when many terms are missing or idle. */
function batchOf(search: Search, from: Fitted, [best, ...others]: readonly Proposal[]): Proposal[] {
  const kind = ({ moves: [{ add, remove, ranks }] }: Proposal): string =>
    `${add === undefined}/${remove === undefined}/${ranks ?? from.support.ranks}`;
  if (!best || (best.moves[0].add === undefined) === (best.moves[0].remove === undefined)) return [];
  const alike = others.filter((other) => kind(other) === kind(best) && other.change < Math.min(-1, best.change / 4));
  return alike.length > 0
    ? [
        propose(
          search,
          from,
          [best, ...alike].flatMap(({ moves }) => moves),
        ),
      ]
    : [];
}

function improve(search: Search, from: Fitted, movesAt: (local: Local) => Move[]): Fitted | null {
  const { space } = search;
  const isHardToPredict = (id: number | undefined): boolean => id !== undefined && space.candidates[id].block !== FIXED;
  const ranked = withWorkspace(() => movesAt(localizeScores(space, from)))
    .map((move) => propose(search, from, [move]))
    .filter(
      ({ moves: [{ add, remove }], change }) =>
        change < (isHardToPredict(add) || isHardToPredict(remove) ? RANDOM_SLACK : FIXED_SLACK) ||
        (!search.isPredictable && add === undefined),
    )
    .sort((a, b) => a.change - b.change);

  let failures = 0;
  for (const { moves, support, change } of [...batchOf(search, from, ranked), ...ranked]) {
    const isTooLarge =
      support.fixedColumns.length > Math.max(search.mostCoefficients, from.support.fixedColumns.length);
    const isAddition = isHardToPredict(moves[0].add) && moves[0].gain !== null && !search.hasTried(support);
    if (isTooLarge || (isAddition && ++failures > MOST_FAILURES)) continue;
    const fitted = search.refit(support, from, mergeHints(moves));
    const needed = moves.length > 1 && change < 0 ? Math.min(-LEAST_GAIN, ranked[0].change) : -LEAST_GAIN;
    if (fitted.score - from.score < needed) return fitted;
  }
  return null;
}

function descend(search: Search, start: Fitted, movesAt: (local: Local) => Move[]): Fitted {
  let best = start;
  for (let round = 0; ; round++) {
    search.space.plan.settings.report("refine", round);
    const better = improve(search, best, movesAt);
    if (!better) return best;
    best = better;
  }
}

/** Moves to a neighbour with a lower criterion for as long as there is one. */
export function refine(search: Search, start: Fitted, isAllowed: (id: number) => boolean): Fitted {
  const movesAt = (local: Local): Move[] => proposeMoves({ ...local, outsiders: local.outsiders.filter(isAllowed) });
  const isOpen = ({ support }: Fitted): boolean =>
    support.members.every((id) => isAllowed(id) || start.support.members.includes(id));
  // A model that was passed on the way, or that an allowance for misfit has raised, may be better than where the moves end.
  for (let from = start; ; ) {
    const end = descend(search, from, movesAt);
    from = bestOf([end, ...search.tried.filter(isOpen)], LEAST_GAIN);
    if (from === end) return end;
  }
}

/** Likewise, by removals alone. */
export function prune(search: Search, start: Fitted): Fitted {
  return descend(search, start, removals);
}
