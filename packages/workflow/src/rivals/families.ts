// The families that compete for a response, and whether their likelihoods can be compared.
import { GlmmError, isGlmmError, listNames, type Response } from "@glmm-select/core";
import { type Family, type FamilyName, resolveFamily, traitsOf } from "@glmm-select/families";
import type { Design } from "@glmm-select/formula";

/** The simplest first. */
function suitedTo({ values, levels, columns, name }: Response, hasWeights: boolean): FamilyName[] {
  const all = (test: (y: number) => boolean): boolean => values.every(test);
  const hasZeros = values.includes(0);
  if (columns) {
    if (name.startsWith("Surv(")) return ["piecewise-exponential"];
    return columns.length > 2 ? ["multinomial"] : ["binomial", "beta-binomial", "zero-inflated-binomial"];
  }
  if (levels) return levels.length > 2 ? ["ordinal", "multinomial"] : ["binomial"];
  if (all((y) => y === 0 || y === 1)) return ["binomial"];
  if (all((y) => Number.isInteger(y) && y >= 0)) {
    const plain: FamilyName[] = ["poisson", "negative-binomial", "negative-binomial-1", "generalized-poisson"];
    if (hasZeros)
      return [
        ...plain,
        "zero-inflated-poisson",
        "hurdle-poisson",
        "zero-inflated-negative-binomial",
        "hurdle-negative-binomial",
      ];
    return values.includes(1) ? [...plain, "truncated-poisson", "truncated-negative-binomial"] : plain;
  }
  if (all((y) => y >= 0 && y <= 1)) {
    if (hasWeights) return ["binomial", "beta-binomial"];
    if (values.includes(1)) return ["ordered-beta"];
    return hasZeros ? ["ordered-beta", "hurdle-beta"] : ["beta", "gaussian", "student-t"];
  }
  if (all((y) => y > 0)) return ["gaussian", "student-t", "gamma", "lognormal"];
  return all((y) => y >= 0) ? ["tweedie", "hurdle-gamma", "hurdle-lognormal"] : ["gaussian", "student-t"];
}

/** Null where the family has no such link, or does not take the response. */
function ifSuited(name: FamilyName, link: string | undefined, { response, weights }: Design): Family | null {
  try {
    const family = resolveFamily(name, link);
    if (!family.sets) family.observe(response, weights);
    return family;
  } catch (error) {
    if (isGlmmError(error) && ["invalid-option", "invalid-response"].includes(error.code)) return null;
    throw error;
  }
}

export function suitedFamilies(design: Design, link: string | undefined): Family[] {
  const among = (hasWeights: boolean): Family[] =>
    suitedTo(design.response, hasWeights).flatMap((name) => ifSuited(name, link, design) ?? []);
  // Weights on a fraction are its trials, unless the successes would not be whole.
  const first = among(design.weights !== null);
  const found = first.length > 0 ? first : among(false);
  if (found.length > 0) return found;
  throw new GlmmError(
    "invalid-response",
    `No family ${link ? `with the ${link} link ` : ""}suits "${design.response.name}".`,
    "Name one, to see what it needs.",
  );
}

/** What a family's likelihood is a density of: counts, or a continuous response with a probability at some of its values. */
function measureOf(family: Family, { values }: Response): string | null {
  const { support, atoms = [] } = traitsOf(family);
  if (support === "unknown") return null;
  if (support === "count" || support === "trials" || support === "categories") return "probabilities";
  return `${support === "survival" ? "censored " : ""}densities ${atoms.filter((atom) => values.includes(atom))}`;
}

/** A density and a probability are on different scales, and which is the larger depends on the response's unit. */
export function requireComparable(families: readonly Family[], response: Response): void {
  const measures = new Set(families.flatMap((family) => measureOf(family, response) ?? []));
  if (measures.size <= 1) return;
  const cause = `The likelihoods of ${listNames(
    families.map(({ name }) => name),
    10,
  )} cannot be compared: some give a probability where others give a density.`;
  throw new GlmmError(
    "not-comparable",
    cause,
    'List only families for counts, or only continuous ones, or use "auto".',
  );
}
