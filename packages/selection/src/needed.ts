import { dot } from "@glmm-select/core";
import { Cholesky, dense } from "@glmm-select/linalg";
import type { Model } from "@glmm-select/model";
import type { Outcome } from "./outcome.js";
import { FIXED } from "./space/space.js";

/** A fixed term that another term of the chosen model needs. */
export interface NeededTerm {
  readonly label: string;
  readonly columns: readonly string[];
  /** What the criterion charges for its coefficients. */
  readonly price: number;
}

export function neededTerms({ search, chosen: { support } }: Outcome): NeededTerm[] {
  const { candidates, plan } = search.space;
  const size = search.sizeOf(support);
  const needed = new Set(support.members.flatMap((id) => candidates[id].ancestors));
  return support.members.flatMap((id) => {
    const { block, isForced, label, terms, columns } = candidates[id];
    if (!needed.has(id) || block !== FIXED || isForced) return [];
    const { information } = search.sizeOf({ ...support, members: support.members.filter((other) => other !== id) });
    const price =
      search.cost(support) -
      plan.criterion.cost({ ...size, information, coefficients: size.coefficients - columns.length });
    return { label, price, columns: terms[0].columns.map(({ name }) => name) };
  });
}

/** The needed terms whose Wald statistic in `model` would not pay their price, or all of them if it has no errors. */
export function keptByHierarchy(needed: readonly NeededTerm[], { fixed, vcov }: Model): string[] {
  const isIdle = ({ columns, price }: NeededTerm): boolean => {
    if (!vcov) return true;
    const own = fixed.flatMap(({ term }, j) => (columns.includes(term) ? [j] : []));
    const covariance = dense(own.length, own.length, (i, j) => vcov[own[i]][own[j]]);
    const root = new Cholesky(covariance).forward(own.map((j) => fixed[j].estimate));
    return dot(root, root) < price;
  };
  return needed.filter(isIdle).map(({ label }) => label);
}
