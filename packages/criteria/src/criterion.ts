import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import type { Parameters, Problem } from "@glmm-select/likelihoods";

/** How many of a family of candidate terms a model has. Terms that are forced in do not count. */
export interface Choice {
  /** The candidates that are in the model. */
  readonly chosen: number;
  /** The terms that the search was free to keep or drop. */
  readonly candidates: number;
}

/** What a criterion may charge for in one random term. */
export interface BlockSize {
  /** The levels of the grouping factor. */
  readonly groups: number;
  /** Its effects. */
  readonly effects?: number;
  /** The covariance parameters. */
  readonly df: number;
  /** The free entries of L. They exceed `df` in a form whose L can rotate. */
  readonly entries: number;
  /** Whether the covariance is held to a rank below its size. */
  readonly isLowRank: boolean;
  /** The random slopes, out of those that the model's fixed terms allow. */
  readonly terms: Choice;
}

/** What the data hold on one fixed term. */
export interface TermInformation {
  readonly columns: number;
  /** From the number of groups, for a term that is constant within them, up to the whole sample. */
  readonly sampleSize: number;
  /** The grouping factor that the term is all but constant within, if there is one. */
  readonly level: { readonly factor: number; readonly groups: number } | null;
  /** How many times too large misfit makes its likelihood ratio. At least 1. */
  readonly inflation: number;
}

/** What the data hold on a model's terms. */
export interface Information {
  /** The rows, or the trials of counted outcomes, or the events among survival times. */
  readonly sampleSize: number;
  /** The fixed terms, without the intercept. */
  readonly terms: readonly TermInformation[];
  /** The inflation that the terms share. */
  readonly inflation: number;
}

/** What a criterion may charge for. */
export interface ModelSize {
  /** The number of observations, which is the sample size of the plain BIC. */
  readonly rows: number;
  /** The levels of the candidates' coarsest grouping factor, or the rows if there is none. */
  readonly groups: number;
  /** The number of fixed coefficients, with the intercept. */
  readonly coefficients: number;
  /** For each coefficient whose column also has a random effect, the groups over which it varies. */
  readonly varyingCoefficients: readonly number[];
  /** The family's own parameters, such as the residual sd. */
  readonly familyDf: number;
  /** Whether the residual variance is estimated, which a model with nearly as many terms as rows can drive to zero. */
  readonly estimatesScale: boolean;
  /** How many fixed terms were chosen, and out of how many. A factor counts once. */
  readonly fixedTerms: Choice;
  /** Likewise for the zero and dispersion parts together, where their terms are candidates. Their coefficients are in `familyDf`. */
  readonly partTerms?: Choice;
  /** One entry for each random term in the model. */
  readonly blocks: readonly BlockSize[];
  /** Measured only for the criterion "robust-ebic". */
  readonly information?: Information;
}

/** A model's score is its deviance plus its cost, and the least score wins. */
export interface Criterion {
  /** Reported in `selection.criterion` and in the summary. */
  readonly name: string;
  /** The price of a model of this size, on the scale of -2 logLik. The AIC's is twice the parameters. */
  cost(size: ModelSize): number;
  /** In place of -2 logLik. */
  deviance?(problem: Problem, parameters: Parameters): number;
}

/** A criterion for `select`. A model scores -2 logLik plus `cost(size)`, and the least score wins. */
export function defineCriterion(definition: Criterion): Criterion {
  refuseUnknownOptions("defineCriterion", definition, ["name", "cost", "deviance"]);
  if (typeof definition.name === "string" && typeof definition.cost === "function") return definition;
  throw new GlmmError("invalid-option", "The criterion is incomplete.", "Give name and cost(size).");
}
