import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";

/** A cost p on a size: the absolute value of a coefficient, or the norm of a block of them or of a row of L. */
export interface Penalty {
  /** Reported in `selection.penalty` and in the summary. */
  readonly name: string;
  /** The cost p at this size and level of penalty. The lasso's is lambda times size. */
  value(size: number, lambda: number): number;
  /** At size 0, the derivative from the right. */
  derivative(size: number, lambda: number): number;
  /** The proximal step: the largest local minimum in b >= 0 of curvature (b - target)^2 / 2 + p(b). */
  shrink(target: number, lambda: number, curvature: number): number;
  /** Makes each term's weight its size in a pilot fit, to minus this power. */
  readonly adaptive?: { readonly fixedPower: number; readonly randomPower: number };
  /** For a joint cost on a coefficient and its weighted row of L: the cost of each while the other has a given size. */
  readonly composite?: { coefficient(row: number): Penalty; row(coefficient: number): Penalty };
}

/** What `definePenalty` needs: a name, the cost and its derivative. The proximal step is optional. */
export type PenaltyDefinition = Pick<Penalty, "name" | "value" | "derivative"> & Partial<Pick<Penalty, "shrink">>;

const BRACKETS = 32;
const BISECTIONS = 48;

/** Walks down from the target to the first change of sign in the slope, then bisects. */
function shrinkBySearch(derivative: Penalty["derivative"], target: number, lambda: number, curvature: number): number {
  const rises = (b: number): boolean => curvature * (b - target) + derivative(b, lambda) > 0;
  if (!rises(target)) return target;
  for (let k = BRACKETS - 1; k >= 0; k--) {
    let low = (target * k) / BRACKETS;
    if (rises(low)) continue;
    let high = low + target / BRACKETS;
    for (let step = 0; step < BISECTIONS; step++) {
      const middle = (low + high) / 2;
      if (rises(middle)) high = middle;
      else low = middle;
    }
    return low;
  }
  return 0;
}

/** A penalty from its value and derivative. Without `shrink`, the proximal step is found numerically. */
export function definePenalty(definition: PenaltyDefinition): Penalty {
  refuseUnknownOptions("definePenalty", definition, ["name", "value", "derivative", "shrink"]);
  const { name, value, derivative, shrink } = definition;
  if (typeof name !== "string" || typeof value !== "function" || typeof derivative !== "function") {
    const hint = "Give name, value(size, lambda) and derivative(size, lambda).";
    throw new GlmmError("invalid-option", "The penalty is incomplete.", hint);
  }
  return {
    name,
    value,
    derivative,
    shrink: shrink ?? ((target, lambda, curvature) => shrinkBySearch(derivative, target, lambda, curvature)),
  };
}
