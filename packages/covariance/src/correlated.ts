// Forms with one correlation. It is a function of an angle, so that both ends of its range are interior points.

import { indices, sum } from "@glmm-select/core";
import { at, type Dense, dense } from "@glmm-select/linalg";
import type { CovarianceForm } from "./form.js";
import { entriesOf } from "./form.js";
import { diagonal } from "./patterned.js";

/** A start stays this far inside the correlation's range, whose ends are stationary points. */
const INSIDE = 0.999;

/** One sd, and the correlation rho^|i - j|. The parameters are the sd and the angle whose sine is rho. */
export function autoregressive(size: number): CovarianceForm {
  if (size === 1) return diagonal(1);
  /** b[0] = u[0], and b[i] = rho b[i - 1] + sqrt(1 - rho^2) u[i]. */
  const root = (sd: number, angle: number): Dense =>
    dense(size, size, (i, j) => (i < j ? 0 : sd * Math.sin(angle) ** (i - j) * (j === 0 ? 1 : Math.cos(angle))));
  return {
    name: "ar1",
    size,
    rank: size,
    parameterCount: 2,
    df: 2,
    invariance: "none",
    scaleParameters: [0],
    loadings: ([sd, angle]) => root(sd, angle),
    derivatives([sd, angle]) {
      const [rho, rest] = [Math.sin(angle), Math.cos(angle)];
      const turned = dense(size, size, (i, j) => {
        if (i < j) return 0;
        const slope = i === j ? 0 : (i - j) * rho ** (i - j - 1) * rest;
        return sd * (j === 0 ? slope : slope * rest - rho ** (i - j + 1));
      });
      return [entriesOf(root(1, angle)), entriesOf(turned)];
    },
    nearest(covariance) {
      const variance = sum(indices(size).map((i) => at(covariance, i, i))) / size;
      const rho = sum(indices(size - 1).map((i) => at(covariance, i + 1, i))) / (size - 1) / variance || 0;
      return Float64Array.of(Math.sqrt(variance), Math.asin(Math.max(-INSIDE, Math.min(INSIDE, rho))));
    },
  };
}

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
