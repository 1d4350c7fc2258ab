import { listNames, type Warning, warning } from "@glmm-select/core";
import type { RandomDesign, Term } from "@glmm-select/formula";
import { hasIntercept, kindOf } from "@glmm-select/model";

function variesWithinGroups({ columns }: Term, { index, levels }: RandomDesign): boolean {
  const first = new Float64Array(levels.length);
  return columns.some(({ values }) => {
    first.fill(Number.NaN);
    for (let row = 0; row < index.length; row++) {
      if (Number.isNaN(first[index[row]])) first[index[row]] = values[row];
      else if (first[index[row]] !== values[row]) return true;
    }
    return false;
  });
}

/**
 * A random term without the optional slopes on what is constant within each group. No group has such a slope of its
 * own: it could only stand in for the intercept.
 */
export function withoutGroupLevelSlopes(
  block: RandomDesign,
  kept: ReadonlySet<Term>,
  warnings: Warning[],
): RandomDesign {
  if (!hasIntercept(block.terms) || !kindOf(block).isSeparable) return block;
  const idle = new Set(
    block.terms
      .slice(1)
      .filter((term) => !kept.has(term) && term.columns.length > 0 && !variesWithinGroups(term, block)),
  );
  if (idle.size === 0) return block;
  const names = listNames(Array.from(idle, ({ label }) => label));
  warnings.push(
    warning("group-level-slopes", `No random slope is considered for ${names}: constant within each "${block.group}".`),
  );
  return { ...block, terms: block.terms.filter((term) => !idle.has(term)) };
}
