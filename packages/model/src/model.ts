import { GlmmError, type Warning } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import type { Design, PartName, Recipe } from "@glmm-select/formula";
import type { BlockEffects, Estimate, Mixture } from "@glmm-select/likelihoods";
import type { Dense, SparsePrecision } from "@glmm-select/linalg";
import type { SeriesShape } from "./prepare/series.js";
import type { DataReference } from "./reference/types.js";
import type { Settings } from "./settings.js";

/** One coefficient of a model. */
export interface FixedEffect {
  /** Its name as R gives it, such as "(Intercept)" or "armB:dose". */
  readonly term: string;
  /** On the scale of the link, and in the units of the data. */
  readonly estimate: number;
  /** Null for a penalized estimate, for one that runs to infinity, and where the information could not be inverted. */
  readonly se: number | null;
  /** The Monte Carlo error of the estimate, for a method that draws. */
  readonly monteCarloError?: number;
  /** The denominator degrees of freedom, or null for Wald's test. `testFixed` adds it, with `statistic` and `p`. */
  readonly df?: number | null;
  /** The estimate over its standard error: t, or z where `df` is null. */
  readonly statistic?: number | null;
  /** The two-sided p-value of the hypothesis that the coefficient is zero. */
  readonly p?: number | null;
}

/** The estimated spread of one random term, such as `(1 + x | g)`. */
export interface RandomTerm {
  /** The grouping factor, written after the bar. */
  readonly group: string;
  /** The predictor that it belongs to, if not the mean's. */
  readonly part?: PartName;
  /** The names of its effects, such as "(Intercept)" and "x". */
  readonly terms: readonly string[];
  /** Each effect's standard deviation between groups, on the scale of the link. */
  readonly sd: readonly number[];
  /** The effects' correlation matrix, in the order of `terms`. */
  readonly correlation: readonly (readonly number[])[];
}

/** How the residuals are correlated within the levels of `group`. */
export interface ResidualTerm {
  /** "us", "ar1", "ou" or "cs". */
  readonly structure: string;
  /** The column that labels the series, such as the subject. */
  readonly group: string;
  /** The column that orders a series, or null for "cs". */
  readonly time: string | null;
  /** `rho`, or for "ou" the `range` over which the correlation falls by a factor of e. */
  readonly parameters: Readonly<Record<string, number>>;
  /** For "us": the visits' labels, in the order of `sd` and `correlation`. */
  readonly visits?: readonly string[];
  /** For "us": the residual sd at each visit. */
  readonly sd?: readonly number[];
  /** For "us": the residuals' correlation between each pair of visits. */
  readonly correlation?: readonly (readonly number[])[];
}

/** One class of groups, where the first random term is a mixture. */
export interface MixtureClass {
  /** The probability that a group belongs to this class. */
  readonly mass: number;
  /** Of each of the term's effects. The classes' means average to zero. */
  readonly mean: readonly number[];
  /** Zero for a mass point. */
  readonly sd: readonly number[];
}

/** Coefficients whose likelihood rises for ever, because they predict some rows perfectly. */
export interface Separation {
  /** Their listed estimates are only where the fit stopped. */
  readonly terms: readonly string[];
  /** The levels or cells in which the response never varies, such as `arm is "placebo"`. */
  readonly cells: readonly string[];
  /** Each has an entry for each of `fixed`. A combination is finite, and `vcov` gives its variance, if it is orthogonal to all. */
  readonly directions: readonly (readonly number[])[];
}

/** A fitted model. Its listed fields are plain JSON. */
export interface Model {
  /** After `select`, the chosen formula, which `fit` takes as it is. */
  readonly formula: string;
  /** The name of the response's distribution, such as "binomial". */
  readonly family: string;
  /** The name of the link function, such as "logit". */
  readonly link: string;
  /** The method of estimation, such as "laplace" or "quadrature". */
  readonly likelihood: string;
  /** Whether the variances are REML estimates. Restricted likelihoods do not compare across fixed terms. */
  readonly reml: boolean;
  /** Under "iterative" the log-likelihood is an estimate, whose Monte Carlo error is `diagnostics.logLikError`. */
  readonly solver?: "exact" | "iterative";
  /** If false, the estimates are not at a maximum; see `warnings`. */
  readonly converged: boolean;
  /** The number of observations used, counting frequencies. */
  readonly nobs: number;
  /** The positions in the input, from 0, of the rows left out. */
  readonly droppedRows: readonly number[];
  /** The number of levels of each grouping factor. */
  readonly groups: Readonly<Record<string, number>>;
  /** The number of estimated parameters. */
  readonly df: number;
  /** With every constant. Null for a method without a likelihood, as are `aic` and `bic`. */
  readonly logLik: number | null;
  /** -2 logLik + 2 df */
  readonly aic: number | null;
  /** -2 logLik + df log(nobs) */
  readonly bic: number | null;
  /** The residual sd of a Gaussian response. */
  readonly sigma: number | null;
  /** The family's own parameters, such as `theta`. */
  readonly familyParameters: Readonly<Record<string, number>>;
  /** For an ordinal response, the thresholds come first and there is no intercept. */
  readonly fixed: readonly FixedEffect[];
  /** The coefficients of the logit of a zero, for a family that has a zero part. */
  readonly zero?: readonly FixedEffect[];
  /** The coefficients of the log of the dispersion, under a `dispersionFormula`. `gee` gives a number here. */
  readonly dispersion?: readonly FixedEffect[] | number;
  /** Null where the residuals are independent. */
  readonly residual?: ResidualTerm | null;
  /** For times to an event, where the baseline hazard changes. */
  readonly cuts?: readonly number[];
  /** The covariance matrix of `fixed`. */
  readonly vcov: readonly (readonly number[])[] | null;
  /** Present where some of `fixed` run to infinity. */
  readonly separation?: Separation;
  /** Each random term's standard deviations and correlations. */
  readonly random: readonly RandomTerm[];
  /** Where the random effects are a mixture, as under "npml": each class's probability and place. */
  readonly classes?: readonly MixtureClass[];
  /** Figures of the likelihood method, such as its nodes or draws. */
  readonly diagnostics?: Readonly<Record<string, number>>;
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** A model that a likelihood fitted. */
export interface FittedModel extends Model {
  readonly dispersion?: readonly FixedEffect[];
}

/** @internal */
export interface BlockState extends BlockEffects {
  /** L, in the units of the data. */
  readonly loadings: Dense;
  readonly mixture?: Mixture;
  /** For a known() term: R, such that R R' is the covariance among the levels, scaled to a mean variance of 1. */
  readonly levelRoot?: Dense;
  /** In its place for a large sparse precision, on that scale. */
  readonly levelPrecision?: SparsePrecision;
}

/** What a model was fitted to and how, for methods that go back to the rows. @internal */
export interface Origin {
  /** Without aliased columns. */
  readonly design: Design;
  readonly settings: Settings;
  /** On the standardized columns of `prepare(design, settings)`. Null where the estimates are penalized. */
  readonly estimate: Estimate | null;
}

/** What predictions need beyond a model's listed fields. @internal */
export interface ModelState {
  readonly family: Family;
  /** With the coefficients of any further predictor in the units of the data. */
  readonly familyParameters: Float64Array;
  readonly responseLevels: readonly string[] | null;
  readonly recipe: Recipe;
  readonly series?: SeriesShape;
  readonly coefficients: Float64Array;
  readonly blocks: readonly BlockState[];
  /** Absent from a file of format 1. */
  readonly reference?: () => DataReference;
  /** Null for a model that was loaded from a file. */
  readonly origin: Origin | null;
}

/** Registered, so that the ESM and the CommonJS build read each other's models. */
export const STATE = Symbol.for("glmm-select.state");

/** @internal */
export function stateOf(model: Model): ModelState {
  const state = (model as { [STATE]?: ModelState } | null)?.[STATE];
  if (state) return state;
  const hint = "Pass the object that fit, select or loadModel returned, not a copy of it or its JSON.";
  throw new GlmmError("invalid-model", "This is not a fitted model.", hint);
}
