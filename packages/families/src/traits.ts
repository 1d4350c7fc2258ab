// What a family declares about itself, so that no method has to know it by name.
import { dot } from "@glmm-select/core";
import { CUSTOM_LINK, type LinkTraits, linkTraits } from "./links.js";

/** What the response can be. "trials" are successes out of a number of trials, and "fraction" lies between 0 and 1. */
export type SupportKind = "real" | "positive" | "fraction" | "count" | "trials" | "categories" | "survival" | "unknown";

/** What a family declares about itself. Methods go by these, and never by its name. */
export interface FamilyTraits {
  /** The distribution, whatever the family is called. Models are nested only within a law or its `limits`. */
  readonly law: string;
  /** The values that the response can take, such as "count" or "fraction". */
  readonly support: SupportKind;
  /** The link's properties, such as whether the predictor is in the response's units. */
  readonly link: LinkTraits;
  /** Present for the normal, binomial and Poisson laws, whose variance function is that of a GLM with no shape. */
  readonly exponential?: { readonly isCanonical: boolean };
  /** The laws that this one becomes at an end of one parameter's range. */
  readonly limits?: readonly string[];
  /** The values that have a probability and no density, in a law that is otherwise continuous. */
  readonly atoms?: readonly number[];
  /** Whether a law of counts has had its zeros cut off. */
  readonly lacksZeros?: boolean;
  /** Whether the log-density can be convex in the predictor, where Laplace's approximation has poles. */
  readonly hasPoles?: boolean;
  /** The observations that count towards a criterion's sample size, where that is not all of them. */
  sampleSize?(observations: { readonly y: Float64Array; readonly weights: Float64Array }): number;
}

type Law = Omit<FamilyTraits, "law" | "link" | "exponential"> & { readonly canonicalLink?: string };

const LAWS: Readonly<Record<string, Law>> = {
  gaussian: { support: "real", canonicalLink: "identity" },
  binomial: { support: "trials", canonicalLink: "logit" },
  poisson: { support: "count", canonicalLink: "log" },
  "negative-binomial": { support: "count", limits: ["poisson"] },

  "negative-binomial-1": { support: "count", limits: ["poisson"] },
  "generalized-poisson": { support: "count" },
  "beta-binomial": { support: "trials", limits: ["binomial"] },
  "ordered-beta": { support: "fraction", atoms: [0, 1] },
  tweedie: { support: "positive", atoms: [0] },
  "student-t": { support: "real", limits: ["gaussian"], hasPoles: true },
  lognormal: { support: "positive" },
  "piecewise-exponential": { support: "survival", sampleSize: ({ y, weights }) => dot(y, weights) },
  gamma: { support: "positive" },
  beta: { support: "fraction" },
  ordinal: { support: "categories" },
  multinomial: { support: "categories" },
  "conditional-logit": { support: "categories" },
};

/** The traits of a well-known law with a well-known link. Of any other, nothing is assumed. */
export function standardTraits(law: string, link: string): FamilyTraits {
  const { canonicalLink, ...known }: Law = Object.hasOwn(LAWS, law) ? LAWS[law] : { support: "unknown" };
  return {
    law,
    ...known,
    link: linkTraits(link) ?? CUSTOM_LINK,
    ...(canonicalLink && { exponential: { isCanonical: link === canonicalLink } }),
  };
}

/** A family that declares no traits is taken at its word: as the law and the link whose names it bears. @internal */
export function traitsOf(family: {
  readonly name: string;
  readonly link: string;
  readonly traits?: FamilyTraits;
}): FamilyTraits {
  return family.traits ?? standardTraits(family.name, family.link);
}

/**
 * Whether the law is the binomial, or the Poisson with a link that keeps its mean positive. Both are log-concave.
 * @internal
 */
export function isLogConcaveCount(traits: FamilyTraits): boolean {
  return traits.exponential !== undefined && traits.support !== "real" && !traits.link.hasUnits;
}

/** Whether Laplace's approximation can rise without bound, as it can under any zero part. @internal */
export function hasPoles(family: Parameters<typeof traitsOf>[0] & { readonly hasZeroPart?: true }): boolean {
  return family.hasZeroPart ?? traitsOf(family).hasPoles ?? false;
}
