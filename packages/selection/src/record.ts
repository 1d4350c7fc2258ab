// What a selected model says about its search.
import type { PartName } from "@glmm-select/formula";
import type { Model } from "@glmm-select/model";

/** The terms of a model's zero and dispersion parts, as the options of `fit` take them. */
export interface PartFormulas {
  /** Null for no such part, or an intercept alone. */
  readonly zeroFormula: string | null;
  /** Likewise. */
  readonly dispersionFormula: string | null;
}

/** What a search chose for the zero and dispersion parts. */
export interface PartChoice extends PartFormulas {
  /** How many of their fixed terms and random effects it was free to keep or drop. */
  readonly candidates: number;
  /** How many of those it kept. */
  readonly chosen: number;
}

/** One penalized fit. Its estimates are on standardized columns, and only those that are not zero are listed. */
export interface PathPoint {
  /** The level of the penalty on the fixed terms. */
  readonly lambda: number;
  /** The level of the penalty on the random effects. */
  readonly lambdaRandom: number;
  /** At the shrunken estimates. */
  readonly logLik: number;
  /** The criterion at this point. Less is better. */
  readonly score: number;
  /** The coefficients that are not zero. `part` marks one of the zero or dispersion part. */
  readonly fixed: readonly { readonly term: string; readonly part?: PartName; readonly estimate: number }[];
  /** The random effects whose sd is not zero. */
  readonly random: readonly {
    readonly group: string;
    readonly term: string;
    readonly part?: PartName;
    readonly sd: number;
  }[];
}

/** One unpenalized fit of the search, which converges loosely and, unless the response is Gaussian, has a weak prior. */
export interface TriedModel {
  /** The model's terms, in a form that `fit` takes. */
  readonly formula: string;
  /** Present where the terms of its zero and dispersion parts were candidates too. */
  readonly parts?: PartFormulas;
  /** As the search found it, so it can differ slightly from that of `fit`. */
  readonly logLik: number;
  /** The criterion, with any allowance for misfit. Less is better. */
  readonly score: number;
  /** Whether this fit met the search's loose tolerance. */
  readonly converged: boolean;
  /** Its parameters. */
  readonly df: number;
  /** exp(-score / 2), as a share of the sum over the models tried. */
  readonly weight: number;
  /** Whether this is the model that `select` returned. */
  readonly chosen: boolean;
}

/** The summed weight of the models tried that have a term. */
export interface TermWeight {
  /** A fixed term, or a random effect of `group`. */
  readonly term: string;
  /** Null for a fixed term. */
  readonly group: string | null;
  /** Its predictor, if not the mean's. */
  readonly part?: PartName;
  /** From 0 to 1. It covers only the models tried, and is no p-value. */
  readonly weight: number;
  /** Whether the returned model has the term. */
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
  /** Whether the allowance led to other terms than those of `trustingFormula`. */
  readonly changedChoice: boolean;
}

/** How a fence chose: it takes the simplest model whose fit is within `width` of the best. */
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
  /** The posterior mean of each random term's covariance matrix. */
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

/** How `select` chose its terms, and what came close. */
export interface Selection {
  /** The formula of candidates. */
  readonly candidates: string;
  /** How many fixed terms the search was free to keep or drop. */
  readonly fixedCandidates: number;
  /** How many random effects it was free to keep or drop. */
  readonly randomCandidates: number;
  /** Present where the terms of the zero and dispersion parts were candidates too. */
  readonly parts?: PartChoice;
  /** The published method that was asked for, or null. */
  readonly method: string | null;
  /** How the models were found, such as "path" or "all". */
  readonly search: string;
  /** Null for a search through a list of models, as is `lambda`. */
  readonly penalty: string | null;
  /** The penalty's share against a ridge, where it was given or tuned. */
  readonly alpha: number | null;
  /** The name of what ranked the models, such as "robust-ebic". */
  readonly criterion: string;
  /** The chosen model's criterion, as the search computed it, but with no allowance for misfit. */
  readonly score: number;
  /** Of the path's point that the result comes from. */
  readonly lambda: number | null;
  /** The penalty on the random effects at that same point. */
  readonly lambdaRandom: number | null;
  /** The share of lambda in a relaxed fit, or null. */
  readonly relax: number | null;
  /** Whether the chosen terms were fitted again without the penalty. If not, the estimates are shrunken. */
  readonly refit: boolean;
  /** Fixed terms that a random slope or an interaction needs, and whose own estimates would not earn them a place. */
  readonly keptByHierarchy: readonly string[];
  /** The penalized fits in the order in which they were made. Empty for a search without a penalty. */
  readonly path: readonly PathPoint[];
  /** The best first. */
  readonly tried: readonly TriedModel[];
  /** The heaviest first, where the search compared refits. */
  readonly termWeights?: readonly TermWeight[];
  /** Present where the data showed misfit that bears on the choice. */
  readonly misfit?: MisfitRecord;
  /** Present after a search by a fence. */
  readonly fence?: FenceRecord;
  /** Present after a spike-and-slab search: each term's probability of being in the model. */
  readonly posterior?: Posterior;
}

/** The result of `select`: the chosen model, fitted, with the record of its search. */
export interface SelectedModel extends Model {
  /** How the terms were chosen, and what came close. */
  readonly selection: Selection;
}
