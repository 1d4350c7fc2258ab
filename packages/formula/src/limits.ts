import { GlmmError } from "@glmm-select/core";

/** Bounds far above real use. Past one, a formula is refused before any long work starts. */
export const LIMITS = {
  /** Characters in a formula. */
  formulaLength: 2_000_000,
  /** Brackets, calls and signs inside one another. */
  nesting: 100,
  /** Terms after expansion, in the fixed part or in one random term. */
  terms: 100_000,
  /** Levels of a factor used as a predictor. Grouping factors have no limit. */
  factorLevels: 10_000,
  /** Rows times columns, over all design matrices. */
  designCells: 250_000_000,
} as const;

export function refuseOverLimit(limit: keyof typeof LIMITS, amount: number, subject: string, hint: string): void {
  if (amount > LIMITS[limit]) {
    throw new GlmmError("too-large", `${subject} exceeds the limit of ${LIMITS[limit].toLocaleString("en-US")}.`, hint);
  }
}
