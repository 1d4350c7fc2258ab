import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type Model, stateOf } from "../model.js";
import { oneOf } from "./options.js";
import type { PredictOptions } from "./predict.js";
import { alignWithInput, linearPredictor, trainingRows } from "./predictor.js";
import { categoryScores, type Moments, refuseUnordered, reportedPredictor, rowMoments, setMeans } from "./response.js";

export type FittedOptions = Pick<PredictOptions, "scale">;

export interface ResidualOptions {
  /** The response less its mean (the default), or that over the response's sd under the model. */
  readonly type?: "response" | "pearson";
}

/** The rows of the fit, with their predictor and their moments. */
function fittedRows(
  model: Model,
  caller: string,
): { rows: ReturnType<typeof trainingRows>; eta: Float64Array } & Moments {
  const state = stateOf(model);
  refuseUnordered(state, caller);
  const rows = trainingRows(model, caller);
  const eta = reportedPredictor(rows, linearPredictor(state, rows));
  if (!rows.sets) return { rows, eta, ...rowMoments(state, rows) };
  const means = setMeans(state, rows, eta, rows.observations.y);
  return { rows, eta, mean: (i) => means[i], variance: (i) => means[i] * (1 - means[i]) };
}

/** The mean of each input row given its groups' conditional modes, or null for a dropped row. */
export function fitted(model: Model, options: FittedOptions = {}): (number | null)[] {
  refuseUnknownOptions("fitted", options, ["scale"]);
  const isLink = oneOf("scale", options.scale, ["response", "link"]) === "link";
  const { rows, eta, mean } = fittedRows(model, "fitted");
  return alignWithInput(rows, (i) => (isLink ? eta[i] : mean(i, eta[i])));
}

/** A residual for each input row, or null for a dropped one. */
export function residuals(model: Model, options: ResidualOptions = {}): (number | null)[] {
  refuseUnknownOptions("residuals", options, ["type"]);
  const isPearson = oneOf("type", options.type, ["response", "pearson"]) === "pearson";
  const state = stateOf(model);
  const { family } = state;
  const { rows, eta, mean, variance } = fittedRows(model, "residuals");
  if (isPearson && !variance) {
    const cause = `Pearson residuals need a variance, and the family "${family.name}" has none.`;
    throw new GlmmError("unsupported", cause, "Give the family a variance, or ask for response residuals.");
  }
  const { y, weights } = rows.observations;
  const scores = family.probabilities && categoryScores(state);
  return alignWithInput(rows, (i) => {
    const gap = (scores ? scores[y[i]] : y[i]) - mean(i, eta[i]);
    if (!isPearson || !variance || gap === 0) return gap;
    return gap * Math.sqrt(weights[i] / variance(i, eta[i]));
  });
}
