import type { Estimate } from "@glmm-select/likelihoods";

export const MOST_ITERATIONS = 100;
export const TOLERANCE = 1e-8;

/** An estimate that has no likelihood. */
export function solvedEstimate(
  found: Pick<Estimate, "parameters" | "converged" | "iterations" | "vcov" | "warnings">,
): Estimate {
  const { parameters, converged, iterations, vcov, warnings } = found;
  return { parameters, converged, iterations, vcov, warnings, logLik: null, effects: null, rowScores: null };
}
