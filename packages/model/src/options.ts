import type { OptionsOf } from "@glmm-select/core";
import {
  choiceOption,
  customOption,
  GlmmError,
  namedOption,
  numberOption,
  type Option,
  PROGRESS_OPTIONS,
  parseNumber,
  textOption,
} from "@glmm-select/core";
import type { CovarianceName, CovarianceStructure } from "@glmm-select/covariance";
import { COVARIANCE_NAMES } from "@glmm-select/covariance";
import type { Family, FamilyName } from "@glmm-select/families";
import { FAMILY_NAMES, LINK_NAMES } from "@glmm-select/families";
import { LIKELIHOOD_OPTIONS } from "@glmm-select/likelihoods";
import type { KnownMatrix } from "./terms/known.js";

/** A column's name, or one number for each row. */
function rowNumbersOption(help: string): Option<string | ArrayLike<number>> {
  return customOption({ help, value: "column" });
}

function checkMatrices(_name: string, value: unknown): void {
  if (typeof value === "object" && value !== null && !Array.isArray(value)) return;
  throw new GlmmError("invalid-option", "matrices has no names.", "Give { name: { covariance: rows } }.");
}

/** The options that say what the model is, whatever fits it. @internal */
export const MODEL_OPTIONS = {
  /** The response's distribution. Default "gaussian". */
  family: namedOption<FamilyName, Family>(
    "the response's distribution (default gaussian); select also takes auto, or several with commas",
    FAMILY_NAMES,
  ),
  /** The link, if not the family's usual one. */
  link: namedOption("the link, if not the family's usual one", LINK_NAMES),
  /** Prior weights, or the trials behind a proportion: a column's name, or a number for each row. Rows of weight zero are dropped. */
  weights: rowNumbersOption("prior weights, or the trials behind a proportion"),
  /** How many identical observations each row stands for. */
  frequencies: rowNumbersOption("how many identical observations each row stands for"),
  /** The known variance of each row of a Gaussian response. */
  residualVariance: rowNumbersOption("the known variance of each row of a Gaussian response"),
  /** The rows to use: a condition such as "age >= 18", or true or false for each row. The others count among `droppedRows`. */
  subset: customOption<string | ArrayLike<boolean>>({
    help: 'use only the rows where this holds, such as "age >= 18"',
    value: "condition",
  }),
  /** The terms on which the logit of a zero depends, as in "~ x + (1 | g)". */
  zeroFormula: textOption('the terms of the logit of a zero, such as "~ x + (1 | g)"', "formula"),
  /** The terms on which the log of the family's dispersion depends: its sigma, theta, shape, precision, phi or scale. */
  dispersionFormula: textOption('the terms of the log of the dispersion, such as "~ x"', "formula"),
  /** For a Gaussian response, how its residuals are correlated: "us(visit | id)", "ar1(time | id)", "ou(time | id)" or "cs(1 | id)". */
  residual: textOption(
    'correlated residuals: "us(visit | id)", "ar1(time | id)", "ou(time | id)" or "cs(1 | id)"',
    "structure",
  ),
  /** For a response Surv(time, status), the times at which the baseline hazard changes. By default, quantiles of the event times. */
  cuts: customOption<readonly number[]>({
    help: "the times at which a baseline hazard changes, such as 30,90 (default: quantiles of the event times)",
    value: "list",
    parse: (text) => (text === "none" ? [] : text.split(",").map(parseNumber)),
  }),
  /** The column that labels the matched sets of a conditional logit. */
  strata: textOption("the matched sets of a conditional logit", "column"),
  /** The form of every `(x | g)` term. */
  covariance: namedOption<CovarianceName, CovarianceStructure>("the form of (x | g) terms", COVARIANCE_NAMES),
  /** The rank of the factor form. */
  rank: numberOption("the rank of the factor form"),
  /** How crossed factors are solved. By default "iterative" takes over where "exact" would need minutes. */
  solver: choiceOption("how crossed factors are solved (default: by their size)", ["exact", "iterative"]),
  /** The matrices that known(1 | g, name) terms name. */
  matrices: customOption<Readonly<Record<string, KnownMatrix>>>(
    { help: "a JSON file of the matrices that known(1 | g, name) terms name", value: "file" },
    checkMatrices,
  ),
};

/** @internal */
export const FIT_OPTION_TABLE = { ...MODEL_OPTIONS, ...LIKELIHOOD_OPTIONS, ...PROGRESS_OPTIONS };

/** The options of `fit`. By default it fits a Gaussian model by maximum likelihood. */
export interface FitOptions extends OptionsOf<typeof FIT_OPTION_TABLE> {}

/** The names of the options of `fit`. @internal */
export const FIT_OPTIONS: readonly string[] = Object.keys(FIT_OPTION_TABLE);
