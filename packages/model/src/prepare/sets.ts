// The designs of families whose rows share one outcome.

import { GlmmError } from "@glmm-select/core";
import { categoryCounts } from "@glmm-select/families";
import { argumentsOf, type Design, expandCategories, type Term } from "@glmm-select/formula";
import { kindOf } from "../terms/kinds.js";

export function categoryDesign(design: Design): Design {
  const positional = design.random.find((block) => kindOf(block).isPositional);
  if (positional) {
    const cause = `${positional.structure.name}() does not go with the multinomial family.`;
    throw new GlmmError(
      "unsupported",
      cause,
      "Use (x | g) or (x || g), or fit each category against the rest with the binomial family.",
    );
  }
  const { labels, counts } = categoryCounts(design.response, argumentsOf(design.response.name));
  return expandCategories(design, labels, counts);
}

/** The rows of each set. */
export function membersOf(sets: Int32Array): number[][] {
  const members: number[][] = [];
  for (const [i, set] of sets.entries()) {
    members[set] ??= [];
    members[set].push(i);
  }
  return members.filter(Boolean);
}

/** `values` less their mean within each set. What is constant within a set becomes exactly zero. */
export function centreWithin(values: Float64Array, members: readonly (readonly number[])[]): Float64Array {
  const result = new Float64Array(values.length);
  for (const rows of members) {
    const origin = values[rows[0]];
    const mean = rows.reduce((total, i) => total + (values[i] - origin), 0) / rows.length;
    for (const i of rows) result[i] = values[i] - origin - mean;
  }
  return result;
}

/** The input rows of the strata that are all cases or all controls, which say nothing about the coefficients. */
export function rowsWithoutContrast({ sets, rows, response: { values } }: Design): number[] {
  const idle = membersOf(sets ?? new Int32Array(0)).filter((own) => own.every((i) => values[i] === values[own[0]]));
  return [...new Set(idle.flat().map((i) => rows[i]))];
}

/** Whatever is constant within the strata cancels. Centring the columns there makes it show as aliased. */
export function strataDesign(design: Design): Design {
  const members = membersOf(design.sets ?? new Int32Array(0));
  for (const { group, index, terms } of design.random) {
    if (members.some((own) => own.some((i) => index[i] !== index[own[0]]))) {
      const cause = `"${group}" varies within a stratum of "${design.strata}".`;
      throw new GlmmError("unsupported", cause, "Group by the strata, or by something that holds whole strata.");
    }
    if (terms.every(({ variables }) => variables.length === 0)) {
      const cause = `A random intercept for "${group}" cancels within the strata.`;
      throw new GlmmError("invalid-term", cause, `Give it a slope, as in (0 + x | ${group}).`);
    }
  }
  const centre = (term: Term): Term => ({
    ...term,
    columns: term.columns.map((column) => ({ ...column, values: centreWithin(column.values, members) })),
  });
  return {
    ...design,
    fixed: design.fixed.filter(({ variables }) => variables.length > 0).map(centre),
    random: design.random.map((block) => ({ ...block, terms: block.terms.map(centre) })),
  };
}
