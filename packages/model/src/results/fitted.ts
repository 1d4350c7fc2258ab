import { checkNumber, createRandom, GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type Model, stateOf } from "../model.js";
import { oneOf } from "./options.js";
import type { PredictOptions } from "./predict.js";
import { alignWithInput } from "./predictor.js";
import { devianceResiduals } from "./residuals/deviance.js";
import { fittedRows } from "./residuals/fitted-rows.js";
import { quantileResidual } from "./residuals/quantile.js";
import { categoryScores } from "./response.js";

/** The options of `fitted`. */
export type FittedOptions = Pick<PredictOptions, "scale">;

/** The options of `residuals`. */
export interface ResidualOptions {
  /**
   * "response" (the default) is the response less its mean, and "pearson" that over its sd under the model. "quantile"
   * is standard normal under the model, and "deviance" the signed root of the row's scaled deviance.
   */
  readonly type?: "response" | "pearson" | "quantile" | "deviance";
  /** For quantile residuals, which are drawn within the step of a discrete response. Default 1. */
  readonly seed?: number;
}

/** For a quantile residual that has to be simulated. Near the centre its error is then 0.03. */
const DRAWS = 2000;

/** The mean of each input row given its groups' conditional modes, or null for a dropped row. */
export function fitted(model: Model, options: FittedOptions = {}): (number | null)[] {
  refuseUnknownOptions("fitted", options, ["scale"]);
  const isLink = oneOf("scale", options.scale, ["response", "link"]) === "link";
  const { rows, eta, mean } = fittedRows(model, "fitted");
  return alignWithInput(rows, (i) => (isLink ? eta[i] : mean(i, eta[i])));
}

/** A residual for each input row, or null for a dropped one. */
export function residuals(model: Model, options: ResidualOptions = {}): (number | null)[] {
  refuseUnknownOptions("residuals", options, ["type", "seed"]);
  const type = oneOf("type", options.type, ["response", "pearson", "quantile", "deviance"]);
  const { seed = 1 } = options;
  checkNumber("seed", seed, {});
  const state = stateOf(model);
  const { family } = state;
  const fit = fittedRows(model, "residuals");
  const { rows, eta, mean, variance } = fit;
  if (type === "quantile") return alignWithInput(rows, quantileResidual(fit, createRandom(seed, "residuals"), DRAWS));
  if (type === "deviance") {
    const values = devianceResiduals(fit);
    return alignWithInput(rows, (i) => values[i]);
  }
  const isPearson = type === "pearson";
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
