import { GlmmError } from "@glmm-select/core";
import type { ModelSize } from "@glmm-select/criteria";
import type { Estimate, EstimateRequest } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { createSizer } from "./size.js";
import type { Space } from "./space.js";
import { problemOf, type Support } from "./support.js";
import { type Hints, type Point, warmStart } from "./warm-start.js";

/** Without it a search on separable data runs to infinite coefficients, where Laplace's approximation breaks down. */
export const PRIOR_SD = 2.5;

export interface Fitted extends Point {
  readonly estimate: Estimate;
  readonly logLik: number;
  /** The criterion, or Infinity for a fit that failed. */
  readonly score: number;
}

/** Fits and scores models of a space, each unpenalized one at most once. */
export class Search {
  readonly space: Space;
  /** On the standardized coefficients and loadings, unless the response has units of its own. */
  readonly priorSd: number | undefined;
  readonly sizeOf: (support: Support) => ModelSize;
  /** Past this many coefficients an unpenalized fit means little. */
  readonly mostCoefficients: number;
  readonly #refits = new Map<string, Fitted>();

  constructor(space: Space) {
    const { family, observations } = space.rows.response;
    const hasUnits = family.name === "gaussian" || ["identity", "sqrt", "inverse"].includes(family.link);
    this.space = space;
    this.priorSd = hasUnits ? undefined : PRIOR_SD;
    this.sizeOf = createSizer(space, family.start(observations).parameters.length);
    const { count } = space.rows;
    this.mostCoefficients = space.fixed.kept.length + 2 < count ? Infinity : Math.max(2, count / 2);
  }

  /** The unpenalized fits so far, in order. */
  get tried(): Fitted[] {
    return [...this.#refits.values()];
  }

  cost(support: Support): number {
    return this.space.plan.criterion.cost(this.sizeOf(support));
  }

  fit(support: Support, request: EstimateRequest): Fitted {
    const { likelihood } = this.space.plan;
    const estimate = withWorkspace(() => likelihood.estimate(problemOf(this.space, support), request));
    const { logLik, parameters } = estimate;
    if (logLik === null) {
      const cause = `"${likelihood.name}" has no log-likelihood by which to compare models.`;
      throw new GlmmError("unsupported", cause, "Select with another likelihood, then fit the chosen formula.");
    }
    const score = Number.isFinite(logLik) ? this.cost(support) - 2 * logLik : Infinity;
    return { support, parameters, estimate, logLik, score };
  }

  hasTried({ key }: Support): boolean {
    return this.#refits.has(key);
  }

  refit(support: Support, from?: Point, hints?: Hints): Fitted {
    let fitted = this.#refits.get(support.key);
    if (fitted) return fitted;
    const request = { rough: true, priorSd: this.priorSd };
    if (from) fitted = this.fit(support, { ...request, start: warmStart(this.space, from, support, hints) });
    if (!fitted || fitted.score === Infinity) fitted = this.fit(support, request);
    this.#refits.set(support.key, fitted);
    return fitted;
  }
}
