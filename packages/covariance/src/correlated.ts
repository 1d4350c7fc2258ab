// Forms with one correlation. It is a function of an angle, so that both ends of its range are interior points.

import { indices, sum } from "@glmm-select/core";
import { at, type Dense, dense } from "@glmm-select/linalg";
import type { CovarianceForm } from "./form.js";
import { entriesOf } from "./form.js";
import { diagonal } from "./patterned.js";

/** A start stays this far inside the correlation's range, whose ends are stationary points. */
export const INSIDE = 0.999;

/**
 * An sd for each effect, and one correlation. The parameters are x and an angle, with sd[i] = x[i]^2 / |x|: a negative
 * sd would flip the sign of one effect's correlations, and this is smooth at zero and still scales with x.
 */
export function compoundSymmetric(size: number): CovarianceForm {
  if (size === 1) return diagonal(1);
  /** The symmetric root of the correlation matrix, whose eigenvalue on the constant is size cos(angle)^2. */
  const root = (angle: number, scale: (row: number) => number): Dense => {
    const [along, across] = [Math.sqrt(size) * Math.cos(angle), Math.sqrt(size / (size - 1)) * Math.sin(angle)];
    return dense(size, size, (i, j) => scale(i) * ((along - across) / size + (i === j ? across : 0)));
  };
  const normOf = (parameters: Float64Array): number => Math.hypot(...parameters.subarray(0, size)) || 1;
  return {
    name: "cs",
    size,
    rank: size,
    parameterCount: size + 1,
    df: size + 1,
    invariance: "scale",
    sharesCorrelation: true,
    leastCorrelation: -1 / (size - 1),
    scaleParameters: indices(size),
    loadings(x) {
      const norm = normOf(x);
      return root(x[size], (i) => x[i] ** 2 / norm);
    },
    derivatives(x) {
      const norm = normOf(x);
      const inScales = indices(size).map((j) =>
        root(x[size], (i) => (i === j ? (2 * x[i]) / norm : 0) - (x[i] ** 2 * x[j]) / norm ** 3),
      );
      return [...inScales, root(x[size] + Math.PI / 2, (i) => x[i] ** 2 / norm)].map(entriesOf);
    },
    nearest(covariance) {
      const sd = indices(size).map((i) => Math.sqrt(at(covariance, i, i)));
      const correlations = dense(size, size, (i, j) => (i === j ? 1 : at(covariance, i, j) / (sd[i] * sd[j]) || 0));
      const cosine = Math.sqrt(Math.max(0, sum(correlations.values))) / size;
      const angle = Math.acos(Math.max(1 - INSIDE, Math.min(INSIDE, cosine)));
      return Float64Array.of(...sd.map((own) => Math.sqrt(own * sum(sd))), angle);
    },
  };
}
