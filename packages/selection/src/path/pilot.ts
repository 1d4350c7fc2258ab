// First looks at the data, which weight the penalty, bar terms and fix a rank. All are by Laplace's approximation.
import { GlmmError, indices, suggestName, sum } from "@glmm-select/core";
import { bic } from "@glmm-select/criteria";
import { conditionalEffects, laplace } from "@glmm-select/likelihoods";
import { crossProduct, symmetricEigen, withWorkspace } from "@glmm-select/linalg";
import { lasso } from "@glmm-select/penalties";
import type { Plan } from "../plan.js";
import { type Fitted, Search } from "../search.js";
import { partSlopeCount } from "../space/part-columns.js";
import { FIXED, isRandom, type Space } from "../space/space.js";
import { problemOf, supportOf } from "../space/support.js";
import { effectUnit } from "../space/unit.js";
import { isAllowed, sizesAt } from "./costs.js";
import { firstLambdas, followDownTo, followPath, LIGHT } from "./path.js";
import { bestOf, type PathStep } from "./walk.js";

/** Past this many parameters, a lightly penalized fit stands in for the full one. */
const MOST_FULL_PARAMETERS = 300;
const MOST_FACTORS = 8;
/** The screen ends with this many effects more than its best model has. Later ones are noise, and cost as their square. */
const MOST_IDLE_EFFECTS = 12;
/** The rank is checked on this many of the widest effects. */
const RANKED_EFFECTS = 10;

function pilotSearch(space: Space, ranks: readonly number[], changes: Partial<Plan> = {}): Search {
  const { criterion, deviance, options } = space.plan;
  const plan = {
    ...space.plan,
    likelihood: laplace(),
    criterion: deviance === "expected" ? bic() : criterion,
    options: { ...options, relax: false },
    ...changes,
  };
  return new Search({ ...space, plan }, ranks);
}

/**
 * Each candidate's weight from the options `penaltyWeights` and `rowWeights`. Under cross-validation a random intercept is free: its
 * variance is part of what is unknown about a new group, and shrinking it makes predictions too sure.
 */
export function givenWeights({ candidates, plan }: Space): Float64Array {
  const freesIntercepts =
    plan.options.rowWeights === "slopes" || (plan.deviance === "held-out" && plan.lambdaRandom === null);
  const weights = Float64Array.from(candidates, ({ block, terms, columns }) => {
    if (freesIntercepts && terms.length === 1 && terms[0].variables.length === 0) return 0;
    return isRandom({ block }) && plan.options.rowWeights === "position" ? Math.sqrt(columns[0] + 1) : 1;
  });
  const labels = candidates.map(({ block, label }) => (block === FIXED ? label : ""));
  for (const [term, weight] of Object.entries(plan.options.penaltyWeights ?? {})) {
    const id = labels.findIndex((label) => label === term || label === `\`${term}\``);
    if (id < 0)
      throw new GlmmError(
        "invalid-option",
        `penaltyWeights names "${term}", which is no candidate.`,
        suggestName(term, labels),
      );
    if (!(typeof weight === "number" && weight >= 0)) {
      throw new GlmmError("invalid-option", `The weight of "${term}" is ${weight}.`, "Give a number from 0.");
    }
    weights[id] = weight;
  }
  return weights;
}

function lightFit(space: Space, weights: Float64Array, ranks: readonly number[] = [], mostIdle = Infinity): Fitted {
  const search = pilotSearch(space, ranks, space.plan.penalty.adaptive ? { penalty: lasso() } : {});
  const base = search.base();
  const first = firstLambdas(search, base, weights);
  const lambdas = { fixed: LIGHT * first.fixed, random: LIGHT * Math.max(first.fixed, first.random), weights };
  return (followDownTo(search, base, lambdas, true, mostIdle).at(-1) as PathStep).fitted;
}

/** The fit that the option `pilot` asks for. */
export function pilotFit(space: Space, weights: Float64Array, ranks: readonly number[]): Fitted {
  const { pilot = "full" } = space.plan.options;
  const search = pilotSearch(space, ranks, { penalty: lasso(), comparesRefits: false, refine: false });
  if (pilot === "lasso") return bestOf(followPath(search, search.base(), weights)).fitted;
  if (pilot !== "full") {
    const lambdas = { fixed: pilot, random: space.plan.lambdaRandom === 0 ? 0 : pilot, weights };
    return (followDownTo(search, search.base(), lambdas).at(-1) as PathStep).fitted;
  }
  const full = supportOf(
    space,
    indices(weights.length).filter((id) => isAllowed(space, weights, id)),
    ranks,
  );
  const size =
    full.fixedColumns.length +
    partSlopeCount(full.partColumns) +
    sum(full.blocks.map(({ form }) => form.parameterCount));
  if (size > Math.min(MOST_FULL_PARAMETERS, space.rows.count / 2)) return lightFit(space, weights, ranks);
  const fitted = search.fit(full, { rough: true, priorSd: search.priorSd });
  return Number.isFinite(fitted.logLik) ? fitted : lightFit(space, weights, ranks);
}

/** `weights` times each term's size in `pilot` to minus the penalty's power. */
export function adaptedWeights(space: Space, weights: Float64Array, pilot: Fitted): Float64Array {
  const { fixedPower = 0, randomPower = 0 } = space.plan.penalty.adaptive ?? {};
  const sizes = sizesAt(space, pilot);
  return weights.map((weight, id) => {
    const { block, isForced } = space.candidates[id];
    return isForced || weight === 0
      ? weight
      : weight / (sizes.get(id) ?? 0) ** (isRandom({ block }) ? randomPower : fixedPower);
  });
}

/** The number of factors at which the eigenvalues' growth ratio peaks (Ahn and Horenstein 2013). */
function growthRatioRank(eigenvalues: ArrayLike<number>): number {
  const positive = Array.from(eigenvalues).filter((value) => value > 1e-10 * eigenvalues[0]);
  const tail = (k: number): number => sum(positive.slice(k));
  const ratios = indices(Math.max(0, Math.min(MOST_FACTORS, positive.length - 2)), 1).map(
    (k) => Math.log(tail(k - 1) / tail(k)) / Math.log(tail(k) / tail(k + 1)),
  );
  return Math.max(1, 1 + ratios.indexOf(Math.max(...ratios)));
}

/**
 * `ranks`, each raised while the BIC falls. The growth ratio needs idle directions to compare with, and looks for one
 * gap, so it misses factors where the effects are few or of unequal size.
 */
function raisedRanks(space: Space, widest: readonly number[], ranks: readonly number[]): number[] {
  const search = pilotSearch(space, ranks, { criterion: bic() });
  const fitAt = (own: readonly number[]): Fitted => search.refit(supportOf(space, widest, own));
  let best = [...ranks];
  for (const { block, columns } of supportOf(space, widest, ranks).blocks) {
    while (best[block] > 0 && best[block] < Math.min(MOST_FACTORS, columns.length)) {
      const raised = best.with(block, best[block] + 1);
      if (!(fitAt(raised).score < fitAt(best).score)) break;
      best = raised;
    }
  }
  return best;
}

/**
 * From a light fit of independent effects: the weights, less the terms that `screen` bars, and a rank for each block
 * whose rank is open and will not be refined.
 */
export function screenRandomTerms(space: Space, weights: Float64Array): { weights: Float64Array; ranks: number[] } {
  const { options, refine } = space.plan;
  const needsRank = !refine && space.blocks.some(({ freedom }) => freedom === "rank");
  if (options.screen === undefined && !needsRank) return { weights, ranks: [] };
  const blocks = space.blocks.map((block) =>
    block.freedom === "whole" ? block : { ...block, freedom: "form" as const },
  );
  const independent = { ...space, blocks };
  const fitted = lightFit(independent, weights, [], MOST_IDLE_EFFECTS);
  const effects = withWorkspace(() => conditionalEffects(problemOf(independent, fitted.support), fitted.parameters));
  const ranks = space.blocks.map(({ freedom }, block) => {
    const own = effects[fitted.support.blocks.findIndex((other) => other.block === block)];
    return freedom === "rank" && own ? growthRatioRank(symmetricEigen(crossProduct(own.modes)).values) : 0;
  });
  const sizes = sizesAt(independent, fitted);
  const least = (options.screen ?? 0) * effectUnit(space, fitted.parameters.family) ** 2;
  const isBarred = (id: number): boolean => {
    const { block, isForced, terms } = space.candidates[id];
    return isRandom({ block }) && !isForced && terms[0].variables.length > 0 && (sizes.get(id) ?? 0) ** 2 < least;
  };
  const isFixed = (id: number): boolean => !isRandom(space.candidates[id]);
  const { members } = fitted.support;
  const widest = members
    .filter((id) => !isFixed(id) && !isBarred(id))
    .sort((a, b) => (sizes.get(b) ?? 0) - (sizes.get(a) ?? 0))
    .slice(0, RANKED_EFFECTS);
  return {
    weights: weights.map((weight, id) => (isBarred(id) ? Infinity : weight)),
    ranks: needsRank ? raisedRanks(space, [...members.filter(isFixed), ...widest], ranks) : ranks,
  };
}
