// What a selected model says about its search.
import type { Model } from "@glmm-select/model";

/** One penalized fit. Its estimates are on standardized columns, and only those that are not zero are listed. */
export interface PathPoint {
  readonly lambda: number;
  readonly lambdaRandom: number;
  readonly logLik: number;
  readonly score: number;
  readonly fixed: readonly { readonly term: string; readonly estimate: number }[];
  readonly random: readonly { readonly group: string; readonly term: string; readonly sd: number }[];
}

/** One unpenalized fit of the search, which converges loosely and, unless the response is Gaussian, has a weak prior. */
export interface TriedModel {
  readonly formula: string;
  readonly logLik: number;
  readonly score: number;
  readonly converged: boolean;
  /** Its parameters. */
  readonly df: number;
  /** exp(-score / 2), as a share of the sum over the models tried. */
  readonly weight: number;
  readonly chosen: boolean;
}

/** The summed weight of the models tried that have a term. */
export interface TermWeight {
  readonly term: string;
  /** Null for a fixed term. */
  readonly group: string | null;
  readonly weight: number;
  readonly chosen: boolean;
}

/** The misfit that the criterion "robust-ebic" allowed for. */
export interface MisfitRecord {
  /** For counts and proportions that vary more than their family allows: how many times as much. Otherwise 1. */
  readonly dispersion: number;
  /** For a normal response: the candidates with which its variance changes. */
  readonly varianceTerms: readonly string[];
  /** Beyond that, how many times too large the likelihood ratios of the terms are in common. */
  readonly inflation: number;
  /** The terms whose ratios are clearly larger still. */
  readonly terms: readonly { readonly term: string; readonly inflation: number }[];
  /** What the search chose before it allowed for misfit. */
  readonly trustingFormula: string;
  readonly changedChoice: boolean;
}

export interface FenceRecord {
  /** In standard errors for the plain fence, and in log-likelihood for the adaptive one. */
  readonly width: number;
  /** The plain fence's tests: each model's gap in log-likelihood to the best, and the gap's standard error. */
  readonly tested: readonly { readonly formula: string; readonly gap: number; readonly se: number }[];
  /** The adaptive fence's curve: at each width, the model that most simulated data sets chose, and their share. */
  readonly stability: readonly { readonly width: number; readonly share: number; readonly formula: string }[];
  /** The simulated data sets on which a fit failed. */
  readonly failed: number;
}

/** The variational posterior of a spike-and-slab search, in the units of the data. */
export interface Posterior {
  /** Every candidate column. The columns of one term share its inclusion probability. */
  readonly fixed: readonly {
    readonly term: string;
    readonly probability: number;
    readonly mean: number;
    readonly sd: number;
  }[];
  readonly random: readonly {
    readonly group: string;
    readonly terms: readonly string[];
    readonly covariance: readonly (readonly number[])[];
  }[];
  /** For each level of `varianceBy`, or once with a level of null. */
  readonly residual: readonly { readonly level: string | null; readonly variance: number }[];
  /** The evidence lower bound after each pass, up to a constant. */
  readonly bounds: readonly number[];
}

export interface Selection {
  /** The formula of candidates. */
  readonly candidates: string;
  readonly fixedCandidates: number;
  readonly randomCandidates: number;
  readonly method: string | null;
  readonly search: string;
  /** Null for a search through a list of models, as is `lambda`. */
  readonly penalty: string | null;
  /** The penalty's share against a ridge, where it was given or tuned. */
  readonly alpha: number | null;
  readonly criterion: string;
  /** The chosen model's criterion, as the search computed it, but with no allowance for misfit. */
  readonly score: number;
  /** Of the path's point that the result comes from. */
  readonly lambda: number | null;
  readonly lambdaRandom: number | null;
  /** The share of lambda in a relaxed fit, or null. */
  readonly relax: number | null;
  readonly refit: boolean;
  /** Fixed terms that a random slope or an interaction needs, and whose own estimates would not earn them a place. */
  readonly keptByHierarchy: readonly string[];
  readonly path: readonly PathPoint[];
  /** The best first. */
  readonly tried: readonly TriedModel[];
  /** The heaviest first, where the search compared refits. */
  readonly termWeights?: readonly TermWeight[];
  /** Present where the data showed misfit that bears on the choice. */
  readonly misfit?: MisfitRecord;
  readonly fence?: FenceRecord;
  readonly posterior?: Posterior;
}

export interface SelectedModel extends Model {
  readonly selection: Selection;
}
