import { customOption, GlmmError, parseNumber, type Warning, warning } from "@glmm-select/core";
import type { Design } from "@glmm-select/formula";
import type { Estimate } from "@glmm-select/likelihoods";
import { levelOf, type Model, type Settings, stateOf } from "@glmm-select/model";

/** @internal */
export const LEVEL_OPTIONS = {
  /** The intervals' coverage. Default 0.95. */
  level: customOption<number>(
    { help: "the intervals' coverage (default 0.95)", value: "number", parse: parseNumber },
    (_, level) => void levelOf({ level: level as number }),
  ),
};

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
    const cause = `${caller} needs estimates at the maximum of one likelihood, and these are penalized, averaged or found otherwise (here by "${model.likelihood}").`;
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
