// The predictors beyond the mean's, as the family sees them.
import { sum } from "@glmm-select/core";
import { coefficientPlaces, type Family, predictableOf, slopeCount } from "@glmm-select/families";
import type { Recipe } from "@glmm-select/formula";
import { columnsOf, type Design, PART_NAMES, type PartName } from "@glmm-select/formula";
import { type Dense, withWorkspace } from "@glmm-select/linalg";
import { type Basis, independentBasis, transformOf } from "./basis.js";

/** How the family's coefficients of a part stand for the design's. */
export interface PartCoding extends Pick<Basis, "kept"> {
  readonly name: PartName;
  /** The design's coefficients are this times the family's. */
  readonly transform: Dense;
}

export interface Part extends PartCoding {
  /** The row's parameter that it predicts. */
  readonly parameter: number;
  /** Standardized, in the design's row order. */
  readonly columns: readonly Float64Array[];
  readonly offset: Float64Array | undefined;
}

export function partsOf(design: Design, family: Family): Part[] {
  return PART_NAMES.flatMap((name) => {
    const [terms, parameter] = [design[name], predictableOf(family)[name]];
    if (!terms || parameter === undefined) return [];
    return withWorkspace(() => {
      const basis = independentBasis(
        columnsOf(terms).map(({ values }) => values),
        design.rows.length,
        null,
        true,
      );
      const columns = basis.kept.map((_, j) => basis.columns.column(j).toArray());
      return {
        name,
        parameter,
        kept: basis.kept,
        columns,
        offset: design.partOffsets?.[name]?.values,
        transform: transformOf(basis),
      };
    });
  });
}

/** How a family's parameters divide: a row's `own`, and the places of each part's coefficients. */
export interface PartLayout {
  readonly own: number;
  readonly parts: readonly { readonly name: PartName; readonly places: readonly number[] }[];
}

/** `widthOf` gives the columns of a part, or 0 if there is none. */
export function partLayout(family: Family, parameterCount: number, widthOf: (name: PartName) => number): PartLayout {
  const present = PART_NAMES.map((name) => ({
    name,
    parameter: predictableOf(family)[name],
    count: widthOf(name),
  })).filter(({ count }) => count > 0);
  const own = parameterCount - slopeCount(present);
  return { own, parts: coefficientPlaces(own, present).map((places, k) => ({ name: present[k].name, places })) };
}

/** @internal */
export function layoutOfRecipe(recipe: Recipe, family: Family, parameterCount: number): PartLayout {
  return partLayout(family, parameterCount, (name) =>
    sum(recipe[name]?.map(({ positions }) => positions.length) ?? []),
  );
}

/** The family's parameters under the names that users know, less those that differ from row to row. @internal */
export function describeParameters(recipe: Recipe, family: Family, parameters: Float64Array): Record<string, number> {
  const { own, parts } = layoutOfRecipe(recipe, family, parameters.length);
  const shared = parameters.slice(0, own);
  for (const { name, places } of parts) {
    const varies = places.length > 1 || recipe.partOffsets?.[name] || recipe.random.some(({ part }) => part === name);
    if (varies) shared[places[0]] = Number.NaN;
  }
  const described = Object.entries(family.describe(shared));
  return Object.fromEntries(parts.length > 0 ? described.filter(([, value]) => !Number.isNaN(value)) : described);
}
