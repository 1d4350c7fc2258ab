import type { Estimate } from "@glmm-select/likelihoods";
import { type Model, stateOf, withState } from "@glmm-select/model";

export const MOST_ITERATIONS = 100;
export const TOLERANCE = 1e-8;

/** An estimate that has no likelihood. */
export function solvedEstimate(
  found: Pick<Estimate, "parameters" | "converged" | "iterations" | "vcov" | "warnings">,
): Estimate {
  const { parameters, converged, iterations, vcov, warnings } = found;
  return { parameters, converged, iterations, vcov, warnings, logLik: null, effects: null, rowScores: null };
}

/** `model` with `fields` added. It gives no estimate to the methods that would take it for a likelihood's maximum. */
export function withoutLikelihood<T extends object>(model: Model, fields: T): Model & T {
  const { origin, ...state } = stateOf(model);
  return withState({ ...model, ...fields }, { ...state, origin: origin && { ...origin, estimate: null } });
}
