import { choose, GlmmError, suggestName } from "@glmm-select/core";
import { beta } from "./beta.js";
import { binomial } from "./binomial.js";
import type { Family } from "./family.js";
import { gamma } from "./gamma.js";
import { gaussian } from "./gaussian.js";
import { lognormal, orderedBeta, studentT } from "./laws/continuous.js";
import { betaBinomial, generalizedPoisson, negativeBinomial1 } from "./laws/counts.js";
import { piecewiseExponential } from "./laws/survival.js";
import { tweedie } from "./laws/tweedie.js";
import type { LinkOptions } from "./links.js";
import { negativeBinomial } from "./negative-binomial.js";
import { ordinal } from "./ordinal.js";
import { poisson } from "./poisson.js";
import { conditionalLogit, multinomial } from "./sets.js";
import { hurdle, truncated, zeroInflated } from "./zeros.js";

const FAMILIES = {
  gaussian,
  binomial,
  poisson,
  "negative-binomial": negativeBinomial,
  gamma,
  beta,
  "negative-binomial-1": negativeBinomial1,
  "generalized-poisson": generalizedPoisson,
  "beta-binomial": betaBinomial,
  "ordered-beta": orderedBeta,
  tweedie,
  "student-t": studentT,
  lognormal,
  "piecewise-exponential": piecewiseExponential,
  ordinal,
  multinomial,
  "conditional-logit": conditionalLogit,
} satisfies Record<string, (options: LinkOptions) => Family>;

const PREFIXES = { "zero-inflated-": zeroInflated, "hurdle-": hurdle, "truncated-": truncated };

type Count = "poisson" | "negative-binomial" | "negative-binomial-1" | "generalized-poisson";
export type FamilyName =
  | keyof typeof FAMILIES
  | `${keyof typeof PREFIXES}${Count}`
  | `hurdle-${"gamma" | "lognormal" | "beta"}`
  | `zero-inflated-${"binomial" | "beta-binomial" | "beta"}`;

/** The families without a prefix, and the usual ones with one. @internal */
export const FAMILY_NAMES = [
  ...Object.keys(FAMILIES),
  ...Object.keys(PREFIXES).flatMap((prefix) => [`${prefix}poisson`, `${prefix}negative-binomial`]),
  "hurdle-gamma",
] as readonly FamilyName[];

function familyNamed(name: string, options: LinkOptions): Family {
  const [prefix, combine] = Object.entries(PREFIXES).find(([own]) => name.startsWith(own)) ?? [];
  if (prefix && combine)
    return combine(choose<(options: LinkOptions) => Family>("family", name.slice(prefix.length), FAMILIES)(options));
  if (Object.hasOwn(FAMILIES, name)) return FAMILIES[name as keyof typeof FAMILIES](options);
  throw new GlmmError("invalid-option", `Unknown family "${name}".`, suggestName(name, FAMILY_NAMES));
}

/** The family that the options `family` and `link` ask for. @internal */
export function resolveFamily(family: string | Family = "gaussian", link?: string): Family {
  if (typeof family === "string") return familyNamed(family, { link });
  if (typeof family?.bind !== "function" || typeof family.observe !== "function") {
    throw new GlmmError("invalid-option", "The family is not a name or a family.", "Build one with defineFamily().");
  }
  if (link !== undefined && link !== family.link) {
    const cause = `The family object has the link "${family.link}", not "${link}".`;
    throw new GlmmError("invalid-option", cause, "Give the link where you build the family.");
  }
  return family;
}
