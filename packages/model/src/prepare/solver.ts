// Which solver a crossed model gets.

import { GlmmError, sum } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import { traitsOf } from "@glmm-select/families";
import { columnsOf, type Design, type RandomDesign } from "@glmm-select/formula";
import type { Likelihood } from "@glmm-select/likelihoods";
import { capabilitiesOf, resolveLikelihood } from "@glmm-select/likelihoods";
import { groupStarts, orderByGroup } from "@glmm-select/linalg";
import type { FitOptions } from "../options.js";
import { kindOf } from "../terms/kinds.js";

/** A dense square of this order takes some seconds to factor and invert, and a fit does that ten times. */
const LARGEST_EXACT = 3500;
const HOPS = 3;

/** The levels of `other` that a few steps by way of shared levels of `largest` lead to. Elimination joins about that many. */
function reach(largest: RandomDesign, other: RandomDesign): number {
  const [byLargest, byOther] = [largest, other].map(({ index, levels }) => ({
    starts: groupStarts(index, levels.length),
    rows: orderByGroup(index, levels.length),
  }));
  const step = (
    from: readonly number[],
    { starts, rows }: typeof byLargest,
    index: Int32Array,
    isSeen: Uint8Array,
  ): number[] => {
    const found: number[] = [];
    for (const level of from) {
      for (let k = starts[level]; k < starts[level + 1]; k++) {
        const next = index[rows[k]];
        if (!isSeen[next]) found.push(next);
        isSeen[next] = 1;
      }
    }
    return found;
  };
  const counts = [0.25, 0.5, 0.75].map((share) => {
    const [seenLargest, seenOther] = [largest, other].map(({ levels }) => new Uint8Array(levels.length));
    let front = [other.index[Math.floor(share * other.index.length)]];
    for (let hop = 0; hop < HOPS; hop++)
      front = step(step(front, byOther, largest.index, seenLargest), byLargest, other.index, seenOther);
    return sum(seenOther);
  });
  return counts.sort((a, b) => a - b)[1];
}

function isTooLargeToFactor({ random }: Design): boolean {
  const largest = random.reduce((a, b) => (b.levels.length > a.levels.length ? b : a));
  const others = random.filter(({ index }) => index !== largest.index);
  const order = (levelsOf: (block: RandomDesign) => number): number =>
    sum(others.map((block) => levelsOf(block) * columnsOf(block.terms).length));
  // A term of many columns is a list of candidates, or has few levels, so the levels must be many too.
  const isLarge =
    order(({ levels }) => levels.length) > LARGEST_EXACT &&
    sum(others.map(({ levels }) => levels.length)) > LARGEST_EXACT / 4;
  return isLarge && order((block) => reach(largest, block)) > LARGEST_EXACT;
}

/** What the iterative solver does not take, or null. */
export function obstacleTo({ random, residual }: Design, family: Family, likelihood: Likelihood): string | null {
  if (!capabilitiesOf(likelihood).isLaplace) return `the likelihood "${likelihood.name}"`;
  const { exponential, support } = traitsOf(family);
  if (likelihood.reml && !(exponential?.isCanonical && support === "real"))
    return "REML for a response that is not normal";
  if (family.sets) return `the ${family.name} family`;
  if (residual) return "correlated residuals";
  return random.some((block) => block.part || kindOf(block).levels !== "independent")
    ? "known() or hash() terms, or random terms of a further part"
    : null;
}

/** A design that crosses several factors, with the seed of its probes if it is to be solved iteratively. */
export function withSolver(
  design: Design,
  family: Family,
  options: FitOptions,
): Design & { readonly probeSeed?: number | string } {
  const { solver, seed = 1 } = options;
  if (solver === "exact" || new Set(design.random.map(({ index }) => index)).size < 2) return design;
  if (solver === undefined && !isTooLargeToFactor(design)) return design;
  const obstacle = obstacleTo(design, family, resolveLikelihood(options));
  if (obstacle === null) return { ...design, probeSeed: seed };
  if (solver === undefined) return design;
  throw new GlmmError("unsupported", `The iterative solver does not take ${obstacle}.`, 'Set solver to "exact".');
}

export function probeSeedOf(design: Design & { readonly probeSeed?: number | string }): number | string | undefined {
  return design.probeSeed;
}
