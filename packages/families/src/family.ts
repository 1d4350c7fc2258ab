import type { Random, Response, Warning } from "@glmm-select/core";
import type { Matrix } from "@glmm-select/linalg";
import type { FamilyTraits } from "./traits.js";

/** A response as numbers. Every array has one entry for each row. */
export interface Observations {
  readonly y: Float64Array;
  /** Prior weights, or for a binomial response the trials. */
  readonly weights: Float64Array;
  /** The labels of a categorical response. */
  readonly levels: readonly string[] | null;
  /** Any further columns that the family reads. Other code asks for them by name, through `namedColumns`. */
  readonly extra: readonly Float64Array[];
}

/**
 * For rows that share one outcome, W = -ds / d eta is a block for each set of them. The column `w` that `evaluate`
 * wrote is then not its diagonal, but determines it.
 */
export interface Coupling {
  /** out = W v, column by column. `out` may be `v`. */
  weigh(out: Matrix, w: Matrix, v: Matrix): Matrix;
  /** out[i] += alpha times the derivative in eta[i] of the sum over the columns j of a_j' W b_j. */
  addSkew(out: Matrix, alpha: number, w: Matrix, a: Matrix, b: Matrix): Matrix;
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
  /** Present if and only if the family has `sets`. */
  readonly coupling?: Coupling;
}

/** A response distribution with its link. Its own parameters are unconstrained, such as the log of a dispersion. */
export interface Family {
  readonly name: string;
  readonly link: string;
  /** What methods may assume about it. Read them through `traitsOf`. */
  readonly traits?: FamilyTraits;
  /** Present for a normal response with the identity link, whose likelihood has a closed form. */
  readonly normal?: { readonly knownSigma: number | null };
  /**
   * Present where the rows are not independent given the predictor, so that a method that treats them one by one must
   * refuse the family. A set is the categories of one observation, or the members of one stratum.
   */
  readonly sets?: "categories" | "strata";
  /**
   * Present where the parameters are the coefficients of the logit of a zero on the columns `Observations.extra`.
   * `mean`, `variance` and `sample` then take one parameter: that logit for the row.
   */
  readonly hasZeroPart?: true;
  /** The size of a notable change in the predictor, where the link leaves it in units of the response. */
  readonly unit?: number;
  /** Checks the response and codes it. `extra` holds the columns that `sets` or `hasZeroPart` call for. */
  observe(response: Response, weights: Float64Array | null, extra?: readonly Float64Array[]): Observations;
  /** A constant linear predictor and the family's parameters, to start from. */
  start(observations: Observations): { readonly eta: number; readonly parameters: readonly number[] };
  bind(observations: Observations): Conditional;
  /** The parameters under the names and on the scale that users know. */
  describe(parameters: Float64Array): Record<string, number>;
  /** The warnings that an estimate of the parameters earns. */
  doubts?(parameters: Float64Array, observations: Observations): Warning[];
  /** For ordered categories, the cut points of the predictor. The first is 0, and the intercept stands in for it. */
  thresholds?(parameters: Float64Array): Float64Array;
  /** For ordered categories, the probability of each. */
  probabilities?(eta: number, parameters: Float64Array): number[];
  /** The mean of `Observations.y`: for a binomial response a proportion, for an ordinal one a position from 0. */
  mean(eta: number, parameters: Float64Array): number;
  /** The variance of a response of weight 1. */
  variance?(eta: number, parameters: Float64Array): number;
  /** A draw on the scale of `Observations.y`. */
  sample?(eta: number, parameters: Float64Array, weight: number, random: Random): number;
  /** With `sets`, these stand in for `mean` and `sample`: they take the predictors of one set, and its number of cases. */
  setMeans?(eta: Float64Array, cases: number): Float64Array;
  sampleSet?(eta: Float64Array, cases: number, random: Random): Float64Array;
}

/** The unit of the linear predictor: the residual sd for a normal response, otherwise 1. */
export function predictorScale(family: Family, parameters: ArrayLike<number>): number {
  return family.normal ? (family.normal.knownSigma ?? Math.exp(parameters[0])) : (family.unit ?? 1);
}
