import { dot, sum } from "@glmm-select/core";
import { pack } from "@glmm-select/likelihoods";
import { Cholesky, submatrix, withWorkspace } from "@glmm-select/linalg";
import { positiveDefinite } from "@glmm-select/optimize";
import { FIXED, isRandom } from "../space/space.js";
import { coordinatesOf, DIAGONAL, membersWithout } from "../space/support.js";
import { blockUnit } from "../space/unit.js";
import type { Hints } from "../space/warm-start.js";
import { fixedOffers } from "./fixed-scores.js";
import type { Local } from "./local.js";
import { partOffers } from "./part-scores.js";
import { GroupScores, type RandomOffer, randomOffers, TRIAL_SDS } from "./random-scores.js";

/** A neighbour of a model. */
export interface Move {
  readonly add?: number;
  readonly remove?: number;
  readonly ranks?: readonly number[];
  /** The predicted change in log-likelihood, or null if only a fit can tell. */
  readonly gain: number | null;
  readonly hints?: Hints;
}

/** Of each kind of addition, only this many of the most promising are proposed. */
const SHORTLIST = 12;

function shortlist<T>(items: readonly T[], gain: (item: T) => number): T[] {
  const scored = items.map((item) => ({ item, gain: gain(item) })).filter((entry) => Number.isFinite(entry.gain));
  return scored
    .sort((a, b) => b.gain - a.gain)
    .slice(0, SHORTLIST)
    .map(({ item }) => item);
}

/** The log-likelihood that holding some members at zero would lose, by Wald's approximation. */
function waldLoss({ space, support, parameters, objective }: Local): (members: readonly number[]) => number {
  const covariance = new Cholesky(positiveDefinite(objective.curvature())).inverse();
  // Near zero the likelihood is quadratic in a variance, not in an sd, and there the statistic is half as large.
  const halved = parameters.covariance.map((own, b) => {
    const { rank, size } = support.blocks[b].form;
    return rank < size ? own : own.map((value) => value / 2);
  });
  const x = pack({ ...parameters, covariance: halved });
  return (members) => {
    const coordinates = members.flatMap((id) => coordinatesOf(space, support, id));
    const root = new Cholesky(submatrix(covariance, coordinates)).forward(coordinates.map((j) => x[j]));
    return dot(root, root) / 2;
  };
}

export function removals(local: Local): Move[] {
  const { space, support } = local;
  const loss = waldLoss(local);
  return support.members.flatMap((remove) => {
    if (space.candidates[remove].isForced) return [];
    const left = membersWithout(space, support, [remove]);
    const gain = -loss(support.members.filter((id) => !left.includes(id)));
    const { block } = space.candidates[remove];
    const rank = support.ranks[block];
    const lower = isRandom({ block }) && rank > 1 ? [{ remove, gain, ranks: support.ranks.with(block, rank - 1) }] : [];
    return [{ remove, gain }, ...lower];
  });
}

function fixedMoves(local: Local, gains: Map<number, number>): Move[] {
  const { space, support } = local;
  const offers = [...fixedOffers(local), ...partOffers(space, local, local.outsiders)];
  for (const { id, gain } of offers) gains.set(id, gain);
  const withMargins = (id: number): number =>
    sum([id, ...space.candidates[id].ancestors].map((other) => gains.get(other) ?? 0));
  const width = (id: number): number => space.candidates[id].columns.length;
  const additions = shortlist(offers, ({ id }) => withMargins(id) - width(id)).map(({ id }) => ({
    add: id,
    gain: withMargins(id),
  }));
  const exchanges = shortlist(offers, ({ exchange }) => exchange?.gain ?? -Infinity).flatMap(({ id, exchange }) => {
    const remove = support.members.find((other) => {
      const { block, columns, isForced } = space.candidates[other];
      return block === FIXED && !isForced && columns.length === 1 && columns[0] === exchange?.column;
    });
    const isLeaf =
      remove !== undefined && membersWithout(space, support, [remove]).length === support.members.length - 1;
    return isLeaf && exchange ? [{ add: id, remove, gain: exchange.gain }] : [];
  });
  return [...additions, ...exchanges];
}

/** The ways in which one random candidate can join its block: independent, on the present factors, or with new ones. */
function joinings(local: Local, block: number, offer: RandomOffer, fixedGains: ReadonlyMap<number, number>): Move[] {
  const { space, support, parameters } = local;
  const scale = blockUnit(space, block, parameters.family);
  const { columns, ancestors } = space.candidates[offer.id];
  const { freedom } = space.blocks[block];
  if (freedom === "whole") {
    // The scores take effects as independent, and so miss a structure whose correlation is all that identifies it.
    const entrances = new Map(columns.map((column) => [column, { loadings: [], variance: scale ** 2 / 4 }]));
    return [{ add: offer.id, gain: null, hints: { entrances: new Map([[block, entrances]]) } }];
  }
  const form = support.blocks.find((other) => other.block === block)?.form;
  const varianceGain = Math.max(...offer.varianceGains);
  const variance = (TRIAL_SDS[offer.varianceGains.indexOf(varianceGain)] * scale) ** 2;
  const loadingGain =
    sum(offer.columns.map((column) => column.loadingGain)) + sum(ancestors.map((id) => fixedGains.get(id) ?? 0));

  const joining = (rank: number, gain: number | null, isLoaded: boolean, ownShare: number): Move => {
    const entrances = columns.map((column, j) => {
      const loadings = isLoaded ? offer.columns[j].loadings : [];
      return [column, { loadings, variance: ownShare * variance }] as const;
    });
    const hints = { entrances: new Map([[block, new Map(entrances)]]) };
    return { add: offer.id, ranks: support.ranks.with(block, rank), gain, hints };
  };
  const both = Math.max(varianceGain, loadingGain) + Math.max(0, Math.min(varianceGain, loadingGain)) / 2;
  // The scores ignore the other factors, which can hide the variance of one that contains them.
  const isUnsure = support.blocks.some((other) => space.blocks[other.block].grouping !== space.blocks[block].grouping);
  const independent = joining(DIAGONAL, isUnsure && !form ? null : varianceGain, false, 1);
  if (!form) return [independent];
  if (freedom === "rows") {
    if (form.pattern === "diagonal") return [independent];
    return [form.rank < form.size ? joining(DIAGONAL, loadingGain, true, 0) : joining(DIAGONAL, both, true, 0.5)];
  }
  const isDiagonal = support.ranks[block] === DIAGONAL;
  const wider = joining(form.rank + columns.length, both, true, 0.5);
  if (isDiagonal && form.size > 1) return form.size > 2 ? [independent] : [independent, wider];
  return [...(isDiagonal ? [independent] : []), joining(form.rank, loadingGain, true, 0), wider];
}

/** A rank step either way, and independent against correlated effects. */
function reshapings({ space, support }: Local, block: number, scores: GroupScores): Move[] {
  const { freedom } = space.blocks[block];
  const size = support.blocks.find((other) => other.block === block)?.columns.length ?? 0;
  if (size < 2 || (freedom !== "form" && freedom !== "rank")) return [];
  const rank = support.ranks[block];
  const hints = { covariances: new Map([[block, scores.empiricalCovariance()]]) };
  const richer = rank === DIAGONAL ? [1, 2, 3, ...(size === 4 ? [4] : [])] : [rank + 1];
  const poorer = rank === DIAGONAL ? [] : [rank - 1, DIAGONAL];
  return [
    ...richer.map((to) => ({ ranks: support.ranks.with(block, to), gain: null, hints })),
    ...poorer.map((to) => ({ ranks: support.ranks.with(block, to), gain: null })),
  ];
}

/** A small block's weakest term goes while the rest switch between independent and correlated: neither may pay alone. */
function simplifications({ space, support }: Local, block: number, drops: readonly Move[]): Move[] {
  const size = support.blocks.find((other) => other.block === block)?.columns.length ?? 0;
  if (space.blocks[block].freedom !== "form" || size < 3 || size > 5) return [];
  const own = drops.filter(({ remove }) => remove !== undefined && space.candidates[remove].block === block);
  const ranks = support.ranks.with(block, support.ranks[block] === DIAGONAL ? size : DIAGONAL);
  return shortlist(own, ({ gain }) => gain ?? 0)
    .slice(0, 1)
    .map(({ remove }) => ({ remove, ranks, gain: null }));
}

/** The neighbours of a model that are worth a thought. */
export function proposeMoves(local: Local): Move[] {
  const fixedGains = new Map<number, number>();
  const drops = removals(local);
  const moves = [...drops, ...fixedMoves(local, fixedGains)];
  for (const block of local.space.blocks.keys()) {
    withWorkspace(() => {
      const scores = new GroupScores(local, block);
      const additions = randomOffers(local, block, scores).map((offer) => joinings(local, block, offer, fixedGains));
      // A slope whose fixed effect is in already costs less, so those compete among themselves.
      const isReady = ([{ add = 0 }]: Move[]): boolean =>
        local.space.candidates[add].ancestors.every((id) => local.support.members.includes(id));
      const best = (ways: Move[]): number => Math.max(...ways.map(({ gain }) => gain ?? Number.MAX_VALUE));
      for (const ready of [true, false]) {
        moves.push(
          ...shortlist(
            additions.filter((ways) => isReady(ways) === ready),
            best,
          ).flat(),
        );
      }
      moves.push(...reshapings(local, block, scores), ...simplifications(local, block, drops));
    });
  }
  return moves;
}
