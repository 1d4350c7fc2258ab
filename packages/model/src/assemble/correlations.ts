import { indices } from "@glmm-select/core";
import { at, type Dense, outerProduct, rowNorm } from "@glmm-select/linalg";

/** The standard deviations and correlations of L L'. @internal */
export function spreadOf(loadings: Dense): { sd: number[]; correlation: number[][] } {
  const sd = indices(loadings.rows).map((j) => rowNorm(loadings, j));
  const covariance = outerProduct(loadings);
  const entry = (i: number, j: number): number =>
    Math.max(-1, Math.min(1, at(covariance, i, j) / (sd[i] * sd[j]) || 0));
  return { sd, correlation: sd.map((_, i) => sd.map((_, j) => (i === j ? 1 : entry(i, j)))) };
}
