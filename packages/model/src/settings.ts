import { createReporter, GlmmError, type ProgressOptions, type Reporter } from "@glmm-select/core";
import { type CovarianceStructure, factor, resolveCovariance } from "@glmm-select/covariance";
import { type Family, resolveFamily } from "@glmm-select/families";
import type { DesignOptions } from "@glmm-select/formula";
import {
  LIKELIHOOD_SETTINGS,
  type Likelihood,
  type LikelihoodOptions,
  resolveLikelihood,
} from "@glmm-select/likelihoods";

export interface FitOptions extends LikelihoodOptions, ProgressOptions, Pick<DesignOptions, "weights"> {
  readonly family?: string | Family;
  readonly link?: string;
  /** The form of every `(x | g)` term. */
  readonly covariance?: string | CovarianceStructure;
  /** The rank of the factor form. */
  readonly rank?: number;
}

export const FIT_OPTIONS: readonly string[] = [
  "family",
  "link",
  "weights",
  "likelihood",
  "covariance",
  "rank",
  "seed",
  "onProgress",
  "signal",
  ...LIKELIHOOD_SETTINGS,
];

/** The options of a fit, checked and with every name looked up. */
export interface Settings {
  readonly family: Family;
  readonly likelihood: Likelihood;
  /** Null where the options leave the form of `(x | g)` terms open. */
  readonly covariance: CovarianceStructure | null;
  readonly rank: number | undefined;
  readonly report: Reporter;
}

/** Refuses an option that is given and is not true or false. */
export function requireFlag(name: string, value: unknown): void {
  if (value === undefined || typeof value === "boolean") return;
  throw new GlmmError("invalid-option", `${name} is ${JSON.stringify(value)}.`, "Give true or false.");
}

export function resolveSettings(options: FitOptions): Settings {
  const { rank, covariance = rank === undefined ? undefined : factor } = options;
  const structure = covariance === undefined ? null : resolveCovariance(covariance);
  if (rank !== undefined && structure?.(1, rank).name !== "factor") {
    throw new GlmmError("invalid-option", "Only the factor form has a rank.", 'Set covariance to "factor".');
  }
  requireFlag("reml", options.reml);
  return {
    family: resolveFamily(options.family, options.link),
    likelihood: resolveLikelihood(options),
    covariance: structure,
    rank,
    report: createReporter(options),
  };
}
