// How the terms of one part of a formula depend on each other.
import { GlmmError, suggestName } from "@glmm-select/core";
import { type Design, INTERCEPT, mentionedTerms, type Term } from "@glmm-select/formula";

/** The same for a:b and b:a. */
export function termKey(variables: readonly string[]): string {
  return variables.length === 1 ? variables[0] : JSON.stringify(variables.toSorted());
}

/**
 * For each term, the terms one variable smaller that it needs. A factor's contrasts need their margin even without
 * `hierarchy`: a formula that left it out would code the factor in full, and so be another model.
 */
export function marginsOf(terms: readonly Term[], hierarchy: boolean): number[][] {
  const positions = new Map(terms.map(({ variables }, t) => [termKey(variables), t]));
  const within = (variables: readonly string[]): number[] => {
    const found = positions.get(termKey(variables));
    if (found !== undefined) return [found];
    return variables.length > 1 ? variables.flatMap((_, v) => within(variables.toSpliced(v, 1))) : [];
  };
  return terms.map(({ variables, contrasts, factors }) => {
    const needed = variables.flatMap((variable, v) => {
      const isContrast = contrasts[v] && factors.includes(variable);
      return isContrast || (hierarchy && variables.length > 1) ? within(variables.toSpliced(v, 1)) : [];
    });
    return [...new Set(needed)];
  });
}

/** The terms that an option names in pieces of formula. @internal */
export function namedTerms(design: Design, pieces: readonly string[], option: string): Set<Term> {
  const dot = design.fixed.flatMap(({ variables }) => (variables.length === 1 ? variables : []));
  const kept = new Set<Term>();
  for (const text of pieces) {
    const literal = design.fixed.find(({ label }) => label === text || label === `\`${text}\``);
    if (literal) kept.add(literal);
    const mentions = literal || text === INTERCEPT ? [] : mentionedTerms(text, dot);
    for (const { group, variables } of mentions) {
      const terms =
        group === null ? design.fixed : design.random.flatMap((block) => (block.group === group ? block.terms : []));
      const term = terms.find((other) => termKey(other.variables) === termKey(variables));
      const isImpliedIntercept =
        variables.length === 0 && mentions.some((m) => m.group === group && m.variables.length > 0);
      if (term) kept.add(term);
      else if (!isImpliedIntercept) {
        const name = variables.join(":") || "1";
        const cause = `${option} names "${group === null ? name : `(${name} | ${group})`}", which is not in the formula.`;
        const hint =
          terms.length > 0
            ? suggestName(
                name,
                terms.map(({ label }) => label),
              )
            : "Add it there.";
        throw new GlmmError("invalid-option", cause, hint);
      }
    }
  }
  return kept;
}
