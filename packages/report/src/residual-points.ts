import { createRandom, indices, isGlmmError, normalQuantile } from "@glmm-select/core";
import { fitted, type Model, residuals, simulate, stateOf } from "@glmm-select/model";

export interface ResidualPoints {
  readonly kind: "Pearson" | "quantile" | "response";
  /** Whether the residuals are about standard normal when the model is right. */
  readonly areNormal: boolean;
  readonly points: readonly { readonly fitted: number; readonly residual: number }[];
}

type Values = readonly (number | null)[];

const MOST_DRAWS = 250;
const MOST_DRAWN_CELLS = 2_000_000;

function unlessUnsupported<T>(work: () => T): T | null {
  try {
    return work();
  } catch (error) {
    if (isGlmmError(error) && error.code === "unsupported") return null;
    throw error;
  }
}

/** The normal score of each response's rank among draws from the model, ties broken at random (Dunn and Smyth 1996). */
function quantileResiduals(model: Model, means: Values, gaps: Values): Values {
  const count = Math.max(4, Math.min(MOST_DRAWS, Math.floor(MOST_DRAWN_CELLS / means.length)));
  const draws = simulate(model, { count, groups: "fitted" });
  const random = createRandom(1, "ties");
  return means.map((mean, i) => {
    if (mean === null) return null;
    const y = mean + Number(gaps[i]);
    const rounding = 1e-12 * (Math.abs(mean) + Math.abs(y));
    let [below, tied] = [0, 1];
    for (const draw of draws) {
      const gap = Number(draw[i]) - y;
      if (gap < -rounding) below++;
      else if (gap <= rounding) tied++;
    }
    return normalQuantile((below + tied * random.uniform()) / (count + 1));
  });
}

/** The most telling residuals that the family allows, or null for a model that has none. */
export function residualPoints(model: Model): ResidualPoints | null {
  const basics = unlessUnsupported(() => [fitted(model), residuals(model)]);
  if (!basics) return null;
  const [means, gaps] = basics;
  const isGaussian = Boolean(stateOf(model).family.normal);
  const quantile = isGaussian ? null : unlessUnsupported(() => quantileResiduals(model, means, gaps));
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
