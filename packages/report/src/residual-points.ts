import { indices } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { fitted, type Model, residuals, stateOf } from "@glmm-select/model";
import { unlessUnsupported } from "./findings.js";

export interface ResidualPoints {
  readonly kind: "Pearson" | "quantile" | "response";
  /** Whether the residuals are about standard normal when the model is right. */
  readonly areNormal: boolean;
  readonly points: readonly { readonly fitted: number; readonly residual: number }[];
}

/** The most telling residuals that the family allows, or null for a model that has none. */
export function residualPoints(model: Model): ResidualPoints | null {
  const basics = unlessUnsupported(() => [fitted(model), residuals(model)]);
  if (!basics) return null;
  const [means, gaps] = basics;
  const { support, exponential } = traitsOf(stateOf(model).family);
  const isGaussian = support === "real" && exponential !== undefined;
  const quantile = isGaussian ? null : unlessUnsupported(() => residuals(model, { type: "quantile" }));
  const pearson = quantile ? null : unlessUnsupported(() => residuals(model, { type: "pearson" }));
  const values = quantile ?? pearson ?? gaps;
  return {
    kind: quantile ? "quantile" : pearson ? "Pearson" : "response",
    areNormal: isGaussian || quantile !== null,
    points: indices(means.length)
      .filter((i) => Number.isFinite(means[i]) && Number.isFinite(values[i]))
      .map((i) => ({ fitted: Number(means[i]), residual: Number(values[i]) })),
  };
}
