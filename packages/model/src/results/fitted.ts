import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type Model, stateOf } from "../model.js";
import { oneOf } from "./options.js";
import type { PredictOptions } from "./predict.js";
import { alignWithInput, linearPredictor, trainingRows } from "./predictor.js";

export type FittedOptions = Pick<PredictOptions, "scale">;

export interface ResidualOptions {
  /** The response less its mean (the default), or that over the response's sd under the model. */
  readonly type?: "response" | "pearson";
}

/** The mean of each input row given its groups' conditional modes, or null for a dropped row. */
export function fitted(model: Model, options: FittedOptions = {}): (number | null)[] {
  refuseUnknownOptions("fitted", options, ["scale"]);
  const isLink = oneOf("scale", options.scale, ["response", "link"]) === "link";
  const state = stateOf(model);
  const rows = trainingRows(model, "fitted");
  const eta = linearPredictor(state, rows);
  return alignWithInput(rows, (i) => (isLink ? eta[i] : state.family.mean(eta[i], state.familyParameters)));
}

/** A residual for each input row, or null for a dropped one. */
export function residuals(model: Model, options: ResidualOptions = {}): (number | null)[] {
  refuseUnknownOptions("residuals", options, ["type"]);
  const isPearson = oneOf("type", options.type, ["response", "pearson"]) === "pearson";
  const state = stateOf(model);
  const { family, familyParameters } = state;
  if (isPearson && !family.variance) {
    const cause = `Pearson residuals need a variance, and the family "${family.name}" has none.`;
    throw new GlmmError("unsupported", cause, "Give the family a variance, or ask for response residuals.");
  }
  const rows = trainingRows(model, "residuals");
  const { y, weights } = rows.observations;
  const eta = linearPredictor(state, rows);
  return alignWithInput(rows, (i) => {
    const gap = y[i] - family.mean(eta[i], familyParameters);
    if (!isPearson || !family.variance || gap === 0) return gap;
    return gap * Math.sqrt(weights[i] / family.variance(eta[i], familyParameters));
  });
}
