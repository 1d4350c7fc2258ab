import { GlmmError } from "@glmm-select/core";
import type { ModelSize } from "@glmm-select/criteria";
import { hasPoles, traitsOf } from "@glmm-select/families";
import type { Estimate, EstimateRequest } from "@glmm-select/likelihoods";
import { capabilitiesOf, estimateChecked, LaplaceObjective } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { type Local, localAt } from "./refine/local.js";
import { condensedRows, dataRows } from "./space/candidate-rows.js";
import { createWriter } from "./space/formula.js";
import { createSizer } from "./space/size.js";
import type { Inflation, Space } from "./space/space.js";
import { problemOf, type Support, supportOf } from "./space/support.js";
import { type Hints, type Point, warmStart } from "./space/warm-start.js";

/** Without it a search on separable data runs to infinite coefficients, where Laplace's approximation breaks down. */
const PRIOR_SD = 2.5;

export interface Fitted extends Point {
  readonly estimate: Estimate;
  readonly logLik: number;
  /** The criterion, or Infinity for a fit that failed. It is computed when first read. */
  readonly score: number;
}

/** Fits and scores models of a space, each unpenalized one at most once. */
export class Search {
  readonly space: Space;
  /** On the standardized coefficients and loadings, unless the predictor has the response's units. */
  readonly priorSd: number | undefined;
  /** A penalty that neither levels off nor spares large terms keeps its fits finite by itself. */
  readonly pathPriorSd: number | undefined;
  readonly sizeOf: (support: Support) => ModelSize;
  readonly write: (support: Support) => string;
  /** Past this many coefficients a fit is near to reproducing the response, and no criterion can be trusted. */
  readonly mostCoefficients: number;
  /** The rank towards which each block grows. */
  readonly ranks: readonly number[];
  readonly #refits = new Map<string, Fitted>();
  readonly #deviance: ((point: Point) => number) | undefined;

  /** `deviance` stands in for the criterion's own. */
  constructor(space: Space, ranks: readonly number[] = [], deviance?: (point: Point) => number) {
    const { plan, rows } = space;
    const { family } = rows.response;
    const { support, link } = traitsOf(family);
    const hasUnits = support === "real" || link.hasUnits;
    this.space = space;
    this.ranks = ranks;
    this.priorSd = hasUnits ? undefined : PRIOR_SD;
    this.pathPriorSd = plan.penalty.derivative(1e6, 1) > 0 && !plan.penalty.adaptive ? undefined : this.priorSd;
    this.sizeOf = createSizer(space, space.familyDf);
    this.write = createWriter(space);
    const share = plan.deviance === "held-out" ? 0.9 : 0.5;
    this.mostCoefficients = space.fixed.kept.length + 2 < rows.count ? Infinity : Math.max(2, share * rows.count);
    const own = plan.criterion.deviance;
    this.#deviance =
      deviance ??
      (own && (({ support, parameters }) => withWorkspace(() => own(problemOf(space, support), parameters))));
  }

  /** The unpenalized fits so far, in order. */
  get tried(): Fitted[] {
    return [...this.#refits.values()];
  }

  /** Whether the score is -2 logLik plus a cost, so that a predicted gain in log-likelihood foretells it. */
  get isPredictable(): boolean {
    return !this.#deviance;
  }

  cost(support: Support): number {
    return this.space.plan.criterion.cost(this.sizeOf(support));
  }

  /** `inspect` sees the approximation at the maximum, if the fit has climbed it. */
  fit(support: Support, request: EstimateRequest, inspect?: (local: Local) => void): Fitted {
    const { space } = this;
    const { likelihood } = space.plan;
    const { isLaplace } = capabilitiesOf(likelihood);
    // The scores of a part's random terms need its copy of the rows, which a fit without those terms lacks.
    const needsStack = space.blocks.some(({ design }) => design.part);
    const estimate = withWorkspace(() => {
      const condensed = request.rough && isLaplace ? condensedRows(space, support) : null;
      const rows = condensed ?? dataRows(space, support);
      const found = estimateChecked(likelihood, rows.problem, {
        ...request,
        inspect: (objective, parameters) => {
          if (objective instanceof LaplaceObjective && isLaplace && !needsStack)
            inspect?.(localAt(space, { support, parameters }, objective, rows));
        },
      });
      return condensed || needsStack ? { ...found, rowScores: null } : found;
    });
    const { logLik } = estimate;
    if (logLik === null) {
      const cause = `"${likelihood.name}" has no log-likelihood by which to compare models.`;
      throw new GlmmError("unsupported", cause, "Select with another likelihood, then fit the chosen formula.");
    }
    return this.#scored(support, estimate, logLik);
  }

  /** A search of the same models whose likelihood ratios are too large by `inflation`. It keeps the fits so far. */
  allowingFor(inflation: Inflation): Search {
    const search = new Search({ ...this.space, inflation }, this.ranks);
    for (const [key, { support, estimate, logLik }] of this.#refits) {
      search.#refits.set(key, search.#scored(support, estimate, logLik));
    }
    return search;
  }

  #scored(support: Support, estimate: Estimate, logLik: number): Fitted {
    const { parameters } = estimate;
    const compute = (): number => this.cost(support) + (this.#deviance?.({ support, parameters }) ?? -2 * logLik);
    // A term of a further part can leave the likelihood without a maximum: it shrinks a few rows' variance to zero,
    // or it gives Laplace's approximation a pole.
    const isOptionalInPart = (id: number): boolean =>
      !!this.space.candidates[id].part && !this.space.candidates[id].isForced;
    const isEndless = !estimate.converged && support.members.some(isOptionalInPart);
    let score = Number.isFinite(logLik) && !isEndless ? undefined : Infinity;
    return {
      support,
      parameters,
      estimate,
      logLik,
      get score() {
        score ??= compute();
        return Number.isNaN(score) ? Infinity : score;
      },
    };
  }

  /** Whether a fit may have run up a pole of Laplace's approximation, where any fit that started from it would stay. */
  isStranded({ estimate }: Fitted): boolean {
    return !estimate.converged && hasPoles(this.space.rows.response.family);
  }

  hasTried({ key }: Support): boolean {
    return this.#refits.has(key);
  }

  refit(support: Support, from?: Point, hints?: Hints): Fitted {
    let fitted = this.#refits.get(support.key);
    if (fitted) return fitted;
    const request = this.space.plan.strategy.hasExactRefits ? {} : { rough: true, priorSd: this.priorSd };
    if (from) fitted = this.fit(support, { ...request, start: warmStart(this.space, from, support, hints) });
    if (!fitted || !Number.isFinite(fitted.logLik) || this.isStranded(fitted)) fitted = this.fit(support, request);
    this.#refits.set(support.key, fitted);
    return fitted;
  }

  /** The model of the forced terms alone. */
  base(): Fitted {
    const fitted = this.refit(supportOf(this.space, [], this.ranks));
    if (Number.isFinite(fitted.logLik)) return fitted;
    const cause = "The model with only the intercept and the kept terms cannot be fitted.";
    throw new GlmmError("no-start", cause, "Keep fewer terms, and check the offset for huge values.");
  }
}
