import type { Random, Response } from "@glmm-select/core";
import type { Matrix } from "@glmm-select/linalg";

/** A response as numbers. Every array has one entry for each row. */
export interface Observations {
  readonly y: Float64Array;
  /** Prior weights, or for a binomial response the trials. */
  readonly weights: Float64Array;
  /** The labels of a categorical response. */
  readonly levels: readonly string[] | null;
  /** Any further columns that the family reads. */
  readonly extra: readonly Float64Array[];
}

/**
 * The density f of the rows given their linear predictor eta, with the score s = d log f / d eta and the weight
 * w = -ds / d eta. It lives in the workspace in which it was bound.
 */
export interface Conditional {
  /** The part of the summed log-density that `evaluate` leaves out, because nothing changes it. */
  readonly constant: number;
  /** Writes log f, s, w and dw / d eta to the four columns of `out`. */
  evaluate(out: Matrix, eta: Matrix, parameters: Float64Array): void;
  /** For m parameters, writes the derivatives of log f, s and w in parameter j to the columns j, m + j and 2m + j. */
  differentiate?(out: Matrix, eta: Matrix, parameters: Float64Array): void;
}

/** A response distribution with its link. Its own parameters are unconstrained, such as the log of a dispersion. */
export interface Family {
  readonly name: string;
  readonly link: string;
  /** Present for a normal response with the identity link, whose likelihood has a closed form. */
  readonly normal?: { readonly knownSigma: number | null };
  /** Checks the response and codes it. */
  observe(response: Response, weights: Float64Array | null): Observations;
  /** A constant linear predictor and the family's parameters, to start from. */
  start(observations: Observations): { readonly eta: number; readonly parameters: readonly number[] };
  bind(observations: Observations): Conditional;
  /** The parameters under the names and on the scale that users know. */
  describe(parameters: Float64Array): Record<string, number>;
  /** The response's mean, which for a binomial response is a proportion. */
  mean(eta: number, parameters: Float64Array): number;
  /** The variance of a response of weight 1. */
  variance?(eta: number, parameters: Float64Array): number;
  /** A draw on the scale of `Observations.y`. */
  sample?(eta: number, parameters: Float64Array, weight: number, random: Random): number;
}

/** The unit of the linear predictor: the residual sd for a normal response, otherwise 1. */
export function predictorScale(family: Family, parameters: ArrayLike<number>): number {
  return family.normal ? (family.normal.knownSigma ?? Math.exp(parameters[0])) : 1;
}
