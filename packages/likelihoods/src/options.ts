import { GlmmError } from "@glmm-select/core";

/** Refuses an option that is given and is not a whole number within the limits. */
export function requireCount(name: string, value: number | undefined, least: number, most: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return;
  const cause = `${name} is ${typeof value === "number" ? value : JSON.stringify(value)}.`;
  throw new GlmmError("invalid-option", cause, `Give a whole number from ${least} to ${most}.`);
}
