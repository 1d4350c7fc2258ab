import {
  choiceOption,
  customOption,
  namedOption,
  PROGRESS_OPTIONS,
  parseNumber,
  refuseValue,
  textOption,
} from "@glmm-select/core";
import type { Family, FamilyName } from "@glmm-select/families";
import { MODEL_OPTIONS } from "@glmm-select/model";

const { link, weights } = MODEL_OPTIONS;

function familyOption(names: readonly FamilyName[]): typeof MODEL_OPTIONS.family {
  return namedOption<FamilyName, Family>("the response's distribution (default gaussian)", names);
}

/** @internal */
export const GEE_OPTIONS = {
  /** The column whose levels are independent of each other. */
  cluster: textOption("the column whose levels are independent", "column"),
  /** The working correlation within a cluster. Default "exchangeable". "iwls" is unstructured with a variance for each time. */
  correlation: choiceOption("the working correlation (default exchangeable; the last three need --time)", [
    "independence",
    "exchangeable",
    "ar1",
    "unstructured",
    "iwls",
  ]),
  /** The column of each row's time, which "ar1", "unstructured" and "iwls" need. */
  time: textOption("each row's time within its cluster", "column"),
  /** How the standard errors are found. Default "sandwich". */
  standardErrors: choiceOption("how the standard errors are found (default sandwich)", [
    "sandwich",
    "small-sample",
    "jackknife",
    "model",
  ]),
  /** It gives the mean and the variance function. Default "gaussian". */
  family: familyOption(["gaussian", "binomial", "poisson", "negative-binomial", "gamma"]),
  /** The link, if not the family's usual one. */
  link,
  /** Prior weights, or the trials behind a proportion. */
  weights,
  ...PROGRESS_OPTIONS,
};

/** @internal */
export const MOMENT_OPTIONS = {
  /** The estimator. Default "minque" for a Gaussian response, and otherwise "moments". */
  method: choiceOption("the estimator (default minque if gaussian, otherwise moments)", [
    "henderson",
    "minque",
    "minque-1",
    "iterated-minque",
    "moments",
    "two-step-moments",
  ]),
  /** The response's distribution. Default "gaussian". */
  family: familyOption(["gaussian", "binomial", "poisson"]),
  /** The link, if not the family's usual one. */
  link,
  /** Prior weights, or the trials behind a proportion. */
  weights,
  /** Fixes the simulations behind the standard errors of "moments". Default 1. */
  seed: customOption<number | string>(
    { help: "for the simulated standard errors of moments", value: "number", parse: parseNumber },
    (name, value) => {
      if (typeof value !== "string" && !Number.isFinite(value)) refuseValue(name, value, "Give a number or a text.");
    },
  ),
};
