// Standardized columns for candidate terms, such that a model of some terms needs the columns of those alone.
import { areEqual, indices } from "@glmm-select/core";
import type { Term } from "@glmm-select/formula";
import { type Basis, hasIntercept, type Rows, standardize, valuesOf } from "@glmm-select/model";
import type { Plan } from "../plan.js";
import { marginsOf } from "./terms.js";

/** Each term's columns, counted across the terms. */
export function columnRanges(terms: readonly Term[]): number[][] {
  let next = 0;
  return terms.map(({ columns }) => {
    next += columns.length;
    return indices(columns.length, next - columns.length);
  });
}

/** Orthonormal within each term, and orthogonal to the terms that `needs` lists for it. */
export type TermBasis = (terms: readonly Term[], needs: (term: number) => readonly number[]) => Basis;

/** A list of slopes often repeats the fixed part, and then shares its columns. */
export function createTermBasis(rows: Rows): TermBasis {
  const built: { sources: Float64Array[]; key: string; basis: Basis }[] = [];
  return (terms, needs) => {
    const [ranges, sources] = [columnRanges(terms), valuesOf(terms)];
    const against = ranges.flatMap((own, t) => {
      const needed = [...new Set(needs(t))].sort((a, b) => a - b).flatMap((other) => ranges[other]);
      return own.map((_, j) => [...needed, ...own.slice(0, j)]);
    });
    const key = against.join("/");
    const isSame = (values: Float64Array, j: number): boolean => values === sources[j] || areEqual(values, sources[j]);
    const known = built.find(
      (other) => other.key === key && other.sources.length === sources.length && other.sources.every(isSame),
    );
    if (known) return known.basis;
    const basis = standardize(sources, rows.count, rows.order, (column) => against[column]);
    built.push({ sources, key, basis });
    return basis;
  };
}

export function ancestorsIn(parents: readonly (readonly number[])[], start: number): number[] {
  const found = new Set(parents[start]);
  for (const parent of found) for (const next of parents[parent]) found.add(next);
  return [...found];
}

export function fixedBasis(fixed: readonly Term[], plan: Plan, termBasis: TermBasis, kept: ReadonlySet<Term>): Basis {
  const margins = marginsOf(fixed, plan.hierarchy);
  const forced = indices(fixed.length).filter((t) => kept.has(fixed[t]));
  return termBasis(fixed, (t) => [
    ...(hasIntercept(fixed) ? [0] : []),
    // On glmnet's scale a product is only centred and scaled.
    ...(plan.lambda === null && plan.comparesRefits ? ancestorsIn(margins, t) : []),
    ...(kept.has(fixed[t]) ? forced : []),
  ]);
}
