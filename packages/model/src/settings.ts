import { checkValues, createReporter, GlmmError, type Reporter, switchOption } from "@glmm-select/core";
import { type CovarianceStructure, factor, resolveCovariance } from "@glmm-select/covariance";
import { type Family, gaussian, resolveFamily } from "@glmm-select/families";
import { type Likelihood, resolveLikelihood } from "@glmm-select/likelihoods";
import type { FitOptions } from "./options.js";
import { FIT_OPTION_TABLE } from "./options.js";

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
  if (value !== undefined) switchOption(name).check(name, value);
}

/** The family that the options ask for. An option that belongs to another family is refused. */
export function familyFor(options: FitOptions): Family {
  const family = resolveFamily(options.family, options.link);
  const restrict = (option: keyof FitOptions, isRead: boolean, owners: string): void => {
    if (options[option] === undefined || isRead) return;
    const cause = `The ${family.name} family with the ${family.link} link does not take the option ${option}.`;
    throw new GlmmError("unsupported", cause, `It goes with ${owners}.`);
  };
  restrict("zeroFormula", family.hasZeroPart === true, "zero-inflated-poisson and hurdle-poisson");
  restrict("strata", family.sets === "strata", "conditional-logit");
  restrict("residualVariance", family.normal?.knownSigma === null, "gaussian, with the identity link and no sigma");
  const { strata } = options;
  if (family.sets === "strata" && typeof strata !== "string") {
    const cause = `The ${family.name} family needs the option strata.`;
    throw new GlmmError("invalid-option", cause, "Name the column that labels the matched sets.");
  }

  return options.residualVariance === undefined ? family : gaussian({ sigma: 1 });
}

export function resolveSettings(options: FitOptions): Settings {
  checkValues(options, FIT_OPTION_TABLE);
  const { rank, covariance = rank === undefined ? undefined : factor } = options;
  const structure = covariance === undefined ? null : resolveCovariance(covariance);
  if (rank !== undefined && !structure?.(1, rank).takesRank) {
    throw new GlmmError("invalid-option", "Only the factor form has a rank.", 'Set covariance to "factor".');
  }

  return {
    family: familyFor(options),
    likelihood: resolveLikelihood(options),
    covariance: structure,
    rank,
    report: createReporter(options),
  };
}
