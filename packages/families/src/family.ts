import type { Random, Response, Warning } from "@glmm-select/core";
import type { Dense, Matrix } from "@glmm-select/linalg";
import type { Graph, Node } from "./symbolic/graph.js";
import type { FamilyTraits } from "./traits.js";

/** A response as numbers. Every array has one entry for each row. */
export interface Observations {
  /** The response: a proportion for a binomial family, and a position from 0 for ordered categories. */
  readonly y: Float64Array;
  /** Prior weights, or for a binomial response the trials. */
  readonly weights: Float64Array;
  /** The labels of a categorical response. */
  readonly levels: readonly string[] | null;
  /** Any further columns that the family reads. Other code asks for them by name, through `namedColumns`. */
  readonly extra: readonly Float64Array[];
  /** The predictors beyond the mean's. */
  readonly predictors?: readonly Predictor[];
}

/** A linear predictor for one of a row's parameters, such as the logit of a zero. Its coefficients are among the family's parameters. */
export interface Predictor {
  readonly name: string;
  readonly parameter: number;
  /** Its columns are `count` of `Observations.extra` from `first`, and any offset is the next. */
  readonly first: number;
  readonly count: number;
  readonly hasOffset: boolean;
}

/** A log-density as a graph in the predictor and a row's parameters, with the part of its sum that the graph leaves out. */
export type Density = (
  graph: Graph,
  observations: Observations,
  eta: Node,
  parameters: readonly Node[],
) => { readonly logDensity: Node; readonly constant: number };

/**
 * For rows that share one outcome, W = -ds / d eta is a block for each set of them. The column `w` that `evaluate`
 * wrote is then not its diagonal, but determines it.
 */
export interface Coupling {
  /** out = W v, column by column. `out` may be `v`. */
  weigh(out: Matrix, w: Matrix, v: Matrix): Matrix;
  /** out[i] += alpha times the derivative in eta[i] of the sum over the columns j of a_j' W b_j. */
  addSkew(out: Matrix, alpha: number, w: Matrix, a: Matrix, b: Matrix): Matrix;
  /** out[j] += alpha times the derivative of that sum in parameter j. A coupled family that has parameters needs it. */
  addParameterSkew?(out: Float64Array, alpha: number, w: Matrix, a: Matrix, b: Matrix): void;
}

/** The covariance R of the residuals at given parameters, with a root T such that T R T' = I. Rows are changed in place. */
export interface Whitening {
  logDeterminant(): number;
  /** rows = T rows */
  whiten(rows: Matrix): Matrix;
  /** rows = T' rows */
  whitenTransposed(rows: Matrix): Matrix;
  /** rows = R rows */
  multiply(rows: Matrix): Matrix;
  /** Writes one over each row's variance. */
  precisions(out: Matrix): Matrix;
  /** out += alpha times the gradient, in the family's parameters, of tr(adjoint' T rows) - share log|R| / 2. */
  addGradient(out: Float64Array, alpha: number, adjoint: Matrix, rows: Matrix, share: number): void;
}

export interface ResidualStructure {
  at(parameters: Float64Array): Whitening;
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
  /** Roughly minus the second derivatives of the summed log f in the parameters, where that is quicker than differences of `differentiate`. */
  parameterCurvature?(eta: Matrix, parameters: Float64Array): Dense;
  /** Present where W is not diagonal: the family has `sets`, or its rows are stacked. */
  readonly coupling?: Coupling;
  /** Present for a normal response whose residuals differ in variance or are correlated. */
  readonly residual?: ResidualStructure;
  /** The same density on a copy of the rows for the mean and for each named predictor, which can then have random effects. */
  stack?(predictors: readonly string[]): Conditional;
}

/** A response distribution with its link. Its own parameters are unconstrained, such as the log of a dispersion. */
export interface Family {
  /** Reported as `model.family`, such as "poisson". */
  readonly name: string;
  /** The link's name, such as "log". */
  readonly link: string;
  /** What methods may assume about it. Read them through `traitsOf`. */
  readonly traits?: FamilyTraits;
  /** Present for a normal response with the identity link, whose likelihood has a closed form. */
  readonly normal?: { readonly knownSigma: number | null };
  /**
   * Present where the rows are not independent given the predictor, so that a method that treats them one by one must
   * refuse the family. A set is the categories of one observation, the members of one stratum, or a series of
   * correlated residuals.
   */
  readonly sets?: "categories" | "strata" | "series";
  /**
   * Present where a parameter is the logit of a zero. Without `predictable`, all the parameters are that logit's
   * coefficients on the columns `Observations.extra`.
   */
  readonly hasZeroPart?: true;
  /**
   * The parameters that can have a predictor, by its name: "zero" or "dispersion". `mean`, `variance` and `sample` take
   * a row's parameters, in which each of these has its predictor's value.
   */
  readonly predictable?: Readonly<Record<string, number>>;
  /** The same law in the log of its dispersion, which can have a predictor. */
  dispersed?(): Family;
  /** The family with what it must learn from the response before a fit, such as the cuts of a hazard. */
  adapt?(response: Response): Family;
  /** The log-density as a graph, where the family has one. Families that are built on it differentiate that. */
  readonly density?: Density;
  /** The parameters of a row, where they are known before a response is. */
  readonly parameterCount?: number;
  /** For times to an event. */
  readonly hazard?: {
    readonly cuts: readonly number[];
    cumulative(time: number, eta: number, parameters: Float64Array): number;
  };
  /** The size of a notable change in the predictor, where the link leaves it in units of the response. */
  readonly unit?: number;
  /** Checks the response and codes it. `extra` holds the columns that `sets` or `hasZeroPart` call for. */
  observe(response: Response, weights: Float64Array | null, extra?: readonly Float64Array[]): Observations;
  /** A constant linear predictor and the family's parameters, to start from. */
  start(observations: Observations): { readonly eta: number; readonly parameters: readonly number[] };
  /** The log-density of these rows as a function of their predictor, which is what a likelihood evaluates. */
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
  /** The variance of a response of weight 1. With a `weight`, that times the variance, which for most laws is the same. */
  variance?(eta: number, parameters: Float64Array, weight?: number): number;
  /** For counts: the log of the probability of a zero. The forms with a zero part can do without it. */
  logZeroProbability?(eta: number, parameters: Float64Array): number;
  /** For counts: a draw given that it is not zero. Hurdle and truncated forms can do without it. */
  samplePositive?(eta: number, parameters: Float64Array, random: Random): number;
  /** A draw on the scale of `Observations.y`. */
  sample?(eta: number, parameters: Float64Array, weight: number, random: Random): number;
  /** With `sets`, this stands in for `mean`. It takes the predictors of one set, and its number of cases. */
  setMeans?(eta: Float64Array, cases: number): Float64Array;
  /** With `sets`, this stands in for `sample`: it draws the outcomes of one whole set. */
  sampleSet?(eta: Float64Array, cases: number, random: Random): Float64Array;
}

/** The unit of the linear predictor: the residual sd for a normal response, otherwise 1. @internal */
export function predictorScale(family: Family, parameters: ArrayLike<number>): number {
  return family.normal ? (family.normal.knownSigma ?? Math.exp(parameters[0])) : (family.unit ?? 1);
}
