import type { Model } from "../model.js";

/** What is amiss with an estimate, for code that acts on it. */
export interface Condition {
  /** Whether a variance, a correlation or a family's parameter is at an end of its range. */
  readonly isOnBoundary: boolean;
  /** Whether some coefficients run to infinity. */
  readonly isSeparated: boolean;
  readonly hasExtremeVariance: boolean;
}

/**
 * Families and likelihoods, a user's too, report through warnings, and those are all that a saved model keeps.
 * @internal
 */
export function conditionOf({ warnings }: Pick<Model, "warnings">): Condition {
  const codes = new Set(warnings.map(({ code }) => code));
  return {
    isOnBoundary: codes.has("boundary"),
    isSeparated: codes.has("separation"),
    hasExtremeVariance: codes.has("extreme-variance"),
  };
}
