import { GlmmError } from "@glmm-select/core";
import type { Problem } from "./problem.js";

/** Refuses an option that is given and is not a whole number within the limits. @internal */
export function requireCount(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return;
  const cause = `${name} is ${typeof value === "number" ? value : JSON.stringify(value)}.`;
  throw new GlmmError("invalid-option", cause, `Give a whole number from ${least} to ${most}.`);
}

/** For a method that takes a factor's levels one by one. */
export function refuseRelatedLevels({ blocks }: Problem, method: string): void {
  if (!blocks.some(({ grouping }) => grouping.prior)) return;
  const cause = `${method} needs independent groups, which a known() term does not have.`;
  throw new GlmmError("unsupported", cause, 'Use the likelihood "laplace" or "pql", with the default remlMethod.');
}
