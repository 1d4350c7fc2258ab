import { parseFormula } from "./formula.js";
import { expandTerms, type Product } from "./terms.js";

/** @internal */
export interface Mention {
  /** Null for a fixed term. */
  readonly group: string | null;
  readonly variables: Product;
}

/**
 * The terms that a piece of formula names, such as "age + dose:sex + (dose | site)". `dot` lists what "." means.
 * @internal
 */
export function mentionedTerms(text: string, dot: readonly string[]): Mention[] {
  const { fixed, random } = parseFormula(text.includes("~") ? text : `~ ${text}`);
  const mentions: Mention[] = expandTerms(fixed, () => dot).products.map((variables) => ({ group: null, variables }));
  for (const { effects, group } of random) {
    const { products, intercept } = expandTerms(effects, () => dot);
    for (const variables of intercept === false ? products : [[], ...products]) mentions.push({ group, variables });
  }
  return mentions;
}
