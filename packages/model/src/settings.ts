import { checkValues, createReporter, GlmmError, type Reporter, switchOption } from "@glmm-select/core";
import { type CovarianceStructure, factor, resolveCovariance } from "@glmm-select/covariance";
import { type Family, gaussian, piecewiseExponential, resolveFamily } from "@glmm-select/families";
import { capabilitiesOf, type Likelihood, resolveLikelihood } from "@glmm-select/likelihoods";
import type { FitOptions } from "./options.js";
import { FIT_OPTION_TABLE } from "./options.js";

/** The options of a fit, checked and with every name looked up. @internal */
export interface Settings {
  readonly family: Family;
  readonly likelihood: Likelihood;
  /** Null where the options leave the form of `(x | g)` terms open. */
  readonly covariance: CovarianceStructure | null;
  readonly rank: number | undefined;
  readonly report: Reporter;
}

/** Refuses an option that is given and is not true or false. @internal */
export function requireFlag(name: string, value: unknown): void {
  if (value !== undefined) switchOption(name).check(name, value);
}

/** The form of a family in which its dispersion can have a predictor, under the same name. @internal */
export function dispersedFamily(family: Family): Family {
  return family.dispersed ? { ...family.dispersed(), name: family.name } : family;
}

/** The family that the options ask for. An option that belongs to another family is refused. */
export function familyFor(options: FitOptions): Family {
  const family = resolveFamily(options.family, options.link);
  const restrict = (option: keyof FitOptions, isRead: boolean, owners: string): void => {
    if (options[option] === undefined || isRead) return;
    const cause = `The ${family.name} family with the ${family.link} link does not take the option ${option}.`;
    throw new GlmmError("unsupported", cause, `It goes with ${owners}.`);
  };
  restrict("zeroFormula", family.hasZeroPart === true, "the zero-inflated and hurdle families");
  const hasDispersion = family.dispersed !== undefined || family.predictable?.dispersion !== undefined;
  restrict(
    "dispersionFormula",
    hasDispersion && options.residualVariance === undefined,
    "a family that has a dispersion to estimate, such as negative-binomial",
  );
  restrict(
    "residual",
    family.normal?.knownSigma === null && hasDispersion && options.residualVariance === undefined,
    "gaussian, with the identity link and no sigma. For another, write ou(time | id) in the formula",
  );
  restrict("cuts", family.hazard !== undefined && family.adapt !== undefined, "piecewise-exponential");
  restrict("strata", family.sets === "strata", "conditional-logit");
  restrict("residualVariance", family.normal?.knownSigma === null, "gaussian, with the identity link and no sigma");
  const { strata } = options;
  if (family.sets === "strata" && typeof strata !== "string") {
    const cause = `The ${family.name} family needs the option strata.`;
    throw new GlmmError("invalid-option", cause, "Name the column that labels the matched sets.");
  }

  const { residualVariance, dispersionFormula, residual, cuts } = options;
  if (cuts !== undefined) return { ...piecewiseExponential({ cuts }), name: family.name };
  if (dispersionFormula !== undefined || residual !== undefined) return dispersedFamily(family);
  return residualVariance === undefined ? family : gaussian({ sigma: 1 });
}

/** @internal */
export function resolveSettings(options: FitOptions): Settings {
  checkValues(options, FIT_OPTION_TABLE);
  const { rank, covariance = rank === undefined ? undefined : factor } = options;
  const structure = covariance === undefined ? null : resolveCovariance(covariance);
  if (rank !== undefined && !structure?.(1, rank).takesRank) {
    throw new GlmmError("invalid-option", "Only the factor form has a rank.", 'Set covariance to "factor".');
  }

  const [family, likelihood] = [familyFor(options), resolveLikelihood(options)];
  if (options.residual !== undefined && !capabilitiesOf(likelihood).takesCoupledParts) {
    throw new GlmmError(
      "unsupported",
      `The likelihood "${likelihood.name}" does not take the option residual.`,
      'Use "laplace", which is exact there.',
    );
  }
  return {
    family,
    likelihood,
    covariance: structure,
    rank,
    report: createReporter(options),
  };
}
