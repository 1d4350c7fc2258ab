import type { Fitted, Search } from "../search.js";
import type { Lambdas } from "./costs.js";
import { solvePenalized, solveRelaxed } from "./penalized.js";

const TUNED_SHARES = [1, 0.75, 0.5, 0.25, 0];

/** The shares of lambda at which each support is fitted. */
export function sharesOf({ space }: Search): readonly number[] {
  const { relax = false } = space.plan.options;
  return relax === true ? TUNED_SHARES : [relax === false ? 1 : relax];
}

/** Follows a path, each penalized fit warm from the last. */
export class Walker {
  readonly shares: readonly number[];
  readonly search: Search;
  /** The last fit, before any relaxation. */
  position: Fitted;

  constructor(search: Search, start: Fitted) {
    this.shares = sharesOf(search);
    this.search = search;
    this.position = start;
  }

  /** One fit for each share. */
  advance(lambdas: Lambdas): Fitted[] {
    const { search } = this;
    const request = { rough: true, priorSd: search.pathPriorSd };
    this.position = solvePenalized(search, this.position, lambdas, request);
    // With little penalty left, a support can separate the data.
    return this.shares.map((share) =>
      solveRelaxed(search, this.position, lambdas, share, { ...request, priorSd: search.priorSd }),
    );
  }
}
