import type { OptionsOf } from "@glmm-select/core";
import { choiceOption, customOption, namedOption, numberOption, parseNumber, switchOption } from "@glmm-select/core";
import type { MclaOptions } from "./methods/monte-carlo/mcla.js";
import { REML_METHOD_NAMES } from "./methods/reml/restricted.js";
import type { Likelihood } from "./problem/likelihood.js";

export const LIKELIHOOD_NAMES = [
  "laplace",
  "quadrature",
  "pql",
  "mql",
  "npml",
  "gaussian-mixture",
  "mcem",
  "mcla",
] as const;
/** @internal */
export type LikelihoodName = (typeof LIKELIHOOD_NAMES)[number];

/** @internal */
export const LIKELIHOOD_OPTIONS = {
  /** How the random effects are integrated out. Default "laplace". */
  likelihood: namedOption<LikelihoodName, Likelihood>(
    "how the random effects are integrated out (default laplace)",
    LIKELIHOOD_NAMES,
  ),
  /** Restricted maximum likelihood, in place of ML. */
  reml: switchOption("restricted maximum likelihood"),
  /** What REML means for a response that is not normal. Default "integrated". */
  remlMethod: namedOption("REML for a response that is not normal (default integrated)", REML_METHOD_NAMES),
  /** Quadrature nodes for each random effect. By default they are added until the fit settles. */
  nodes: numberOption("quadrature nodes for each random effect (default: until the fit settles)"),
  /** Draws for "mcem" and "mcla". By default they are added until the error is 1% of a standard error. */
  draws: numberOption("draws for mcem and mcla (default: until the error is 1% of a standard error)"),
  /** Whether the draws of "mcla" follow the parameters. Default "moving". */
  sampler: choiceOption<NonNullable<MclaOptions["sampler"]>>("the draws of mcla (default moving)", ["moving", "fixed"]),
  /** The mass points of "npml". By default they are added until no distribution fits better. */
  points: numberOption("mass points for npml (default: as many as raise the likelihood)"),
  /** The roughness penalty of "gaussian-mixture". By default the data choose it. */
  smoothing: numberOption("the roughness penalty of gaussian-mixture (default: chosen from the data)"),
  /** Fixes the draws of any method that makes some. */
  seed: customOption<number | string>({
    help: "fixes the draws of any method that makes some",
    value: "number",
    parse: parseNumber,
  }),
};

/** @internal */
export interface LikelihoodOptions extends OptionsOf<typeof LIKELIHOOD_OPTIONS> {}
