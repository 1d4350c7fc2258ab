import { choose, GlmmError, type Warning, warning } from "@glmm-select/core";
import type { Design } from "@glmm-select/formula";
import type { Estimate } from "@glmm-select/likelihoods";
import { type Model, type Settings, stateOf } from "@glmm-select/model";

export function pick<T extends string>(option: string, value: T, allowed: readonly T[]): T {
  return choose(option, String(value), Object.fromEntries(allowed.map((name) => [name, name])));
}

/** The coverage of an interval, checked. */
export function levelOf({ level = 0.95 }: { readonly level?: number }): number {
  if (typeof level === "number" && level > 0 && level < 1) return level;
  throw new GlmmError("invalid-option", `level is ${level}.`, "Give a number between 0 and 1, such as 0.95.");
}

export interface Source {
  readonly design: Design;
  readonly settings: Settings;
  readonly estimate: Estimate;
}

/** The rows and the maximum behind a model. `caller` is named in the refusal where there are none. */
export function sourceOf(model: Model, caller: string): Source {
  const { origin } = stateOf(model);
  if (!origin) {
    const cause = `${caller} needs the rows of the fit, and a saved model holds none.`;
    throw new GlmmError("unsupported", cause, "Fit the model again.");
  }
  if (!origin.estimate) {
    const cause = `${caller} needs estimates at the maximum of one likelihood, and these are penalized or found otherwise.`;
    throw new GlmmError("unsupported", cause, "Fit the model's formula with fit, or use bootstrap or splitTest.");
  }
  return { ...origin, estimate: origin.estimate };
}

/** What makes any test or interval from these models doubtful. */
export function caveats(...models: readonly Model[]): Warning[] {
  const selected = "The same data chose the terms, so tests and intervals are optimistic. splitTest gives valid ones.";
  const doubts = models.flatMap(({ warnings }) => warnings);
  return [
    ...(models.some((model) => "selection" in model) ? [warning("after-selection", selected)] : []),
    ...doubts.filter(({ code }) => code === "not-converged" || code === "separation"),
  ];
}
