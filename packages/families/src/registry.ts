import { choose, GlmmError } from "@glmm-select/core";
import { beta } from "./beta.js";
import { binomial } from "./binomial.js";
import type { Family } from "./family.js";
import { gamma } from "./gamma.js";
import { gaussian } from "./gaussian.js";
import type { LinkOptions } from "./links.js";
import { negativeBinomial } from "./negative-binomial.js";
import { ordinal } from "./ordinal.js";
import { poisson } from "./poisson.js";
import { conditionalLogit, multinomial } from "./sets.js";
import { hurdlePoisson, zeroInflatedPoisson } from "./zeros.js";

const FAMILIES = {
  gaussian,
  binomial,
  poisson,
  "negative-binomial": negativeBinomial,
  gamma,
  beta,
  "zero-inflated-poisson": zeroInflatedPoisson,
  "hurdle-poisson": hurdlePoisson,
  ordinal,
  multinomial,
  "conditional-logit": conditionalLogit,
} satisfies Record<string, (options: LinkOptions) => Family>;

export type FamilyName = keyof typeof FAMILIES;
export const FAMILY_NAMES = Object.keys(FAMILIES) as readonly FamilyName[];

/** The family that the options `family` and `link` ask for. */
export function resolveFamily(family: string | Family = "gaussian", link?: string): Family {
  if (typeof family === "string") return choose("family", family, FAMILIES)({ link });
  if (typeof family?.bind !== "function" || typeof family.observe !== "function") {
    throw new GlmmError("invalid-option", "The family is not a name or a family.", "Build one with defineFamily().");
  }
  if (link !== undefined && link !== family.link) {
    const cause = `The family object has the link "${family.link}", not "${link}".`;
    throw new GlmmError("invalid-option", cause, "Give the link where you build the family.");
  }
  return family;
}
