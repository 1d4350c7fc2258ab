// The conjugate factors of the variational posterior.
import { digamma, logGamma } from "@glmm-select/core";

/** A gamma's shape and rate, or a beta's two counts. */
export type Pair = readonly [number, number];

/** The priors, for a response and columns of unit size. */
export const PRIOR = {
  /** Beta, of the share of terms that are in. */
  share: [0.5, 0.5],
  /** Gamma, of the squared rate of the Laplace slab. */
  slab: [0.3, 30],
  /** Gamma, of each residual precision. */
  precision: [0.01, 0.01],
  /** Inverse Wishart, of each covariance of random effects: this times I, on `freedom` degrees. */
  scale: 0.02,
  freedom: 1,
} as const;

export function gammaDivergence([shape, rate]: Pair, [priorShape, priorRate]: Pair): number {
  const inShape = (shape - priorShape) * digamma(shape) - logGamma(shape) + logGamma(priorShape);
  return inShape + priorShape * Math.log(rate / priorRate) + shape * (priorRate / rate - 1);
}

const logBeta = (a: number, b: number): number => logGamma(a) + logGamma(b) - logGamma(a + b);

/** The means of log rho and of log(1 - rho). */
export function meanLogs([a, b]: Pair): Pair {
  return [digamma(a) - digamma(a + b), digamma(b) - digamma(a + b)];
}

export function betaDivergence(own: Pair, prior: Pair): number {
  const logs = meanLogs(own);
  return logBeta(...prior) - logBeta(...own) + (own[0] - prior[0]) * logs[0] + (own[1] - prior[1]) * logs[1];
}
