// The null space of a design: each dropped column, as the combination of the kept ones that it was in the data.

import { dot, GlmmError, indices, isGlmmError, sum } from "@glmm-select/core";
import { applyRecipe, type Data, type Design, type NewRows, type Recipe, recipeOf } from "@glmm-select/formula";
import { addCrossProduct, addGram, apply, Cholesky, Matrix, toDense, withWorkspace } from "@glmm-select/linalg";
import { independentBasis, transformOf, verbatim } from "../prepare/basis.js";
import { hasIntercept, valuesOf } from "../prepare/prepare.js";
import type { Aliases } from "./types.js";

/** Least squares of each of `targets` on `sources`. */
function regress(sources: Float64Array[], targets: Float64Array[], intercept: boolean): number[][] {
  if (sources.length === 0 || targets.length === 0) return targets.map(() => []);
  const n = targets[0].length;
  return withWorkspace(() => {
    const basis = independentBasis(sources, n, null, intercept);
    const p = basis.kept.length;
    const gram = new Cholesky(toDense(addGram(Matrix.zeros(p, p), 1, basis.columns)));
    const products = Matrix.zeros(p, targets.length);
    const { values } = toDense(addCrossProduct(products, 1, basis.columns, verbatim(targets, n, null).columns));
    const transform = transformOf(basis);
    return targets.map((_, d) => {
      const found = apply(transform, gram.solve(values.subarray(d * p, (d + 1) * p)));
      return sources.map((__, j) => found[basis.kept.indexOf(j)] ?? 0);
    });
  });
}

function gapAt(target: number, weights: readonly number[], sources: readonly Float64Array[], i: number): number {
  let gap = target;
  for (let j = 0; j < weights.length; j++) gap -= weights[j] * sources[j][i];
  return Math.abs(gap);
}

/** Wide enough for every row of the fit, and for rounding. */
function toleranceOf(target: Float64Array, weights: readonly number[], sources: readonly Float64Array[]): number {
  const mean = sum(target) / target.length;
  const centred = target.map((value) => value - mean);
  const worst = target.reduce((most, value, i) => Math.max(most, gapAt(value, weights, sources, i)), 0);
  return 10 * worst + 1e-6 * Math.sqrt(dot(centred, centred) / target.length) + 1e-11 * Math.abs(mean);
}

export function aliasesOf(whole: Design, kept: Design): Aliases | null {
  // What is constant within strata cancels from every prediction.
  if (whole.strata !== undefined) return null;
  const isKept = new Set(kept.fixed.flatMap(({ columns }) => columns));
  const dropped = whole.fixed
    .map((term) => ({ ...term, columns: term.columns.filter((column) => !isKept.has(column)) }))
    .filter(({ columns }) => columns.length > 0);
  if (dropped.length === 0) return null;
  const [sources, targets] = [valuesOf(kept.fixed), valuesOf(dropped)];
  const nonzero = targets.filter((target) => target.some((value) => value !== 0));
  const fits = regress(sources, nonzero, hasIntercept(kept.fixed) && !kept.predictors);
  const { fixed: terms, factors } = recipeOf({ ...whole, fixed: dropped, random: [] });
  const relations = targets.map((target) => {
    const weights = fits[nonzero.indexOf(target)] ?? [];
    return { weights, tolerance: toleranceOf(target, weights, sources) };
  });
  return { terms, factors, relations };
}

/** The positions in `data` of the rows that break a relation. A dropped column that `data` does not give breaks none. */
export function inestimableRows(aliases: Aliases, recipe: Recipe, data: Data, given: NewRows): Set<number> {
  const { constants, predictors } = recipe;
  if (aliases.relations.some(({ weights }) => weights.length > 0 && weights.length !== given.fixed.length)) {
    throw new GlmmError("invalid-model", "The saved model is damaged at state.reference.aliases.", "Save it again.");
  }
  const found = new Set<number>();
  let first = 0;
  for (const term of aliases.terms) {
    const relations = aliases.relations.slice(first, first + term.positions.length);
    first += relations.length;
    let own: NewRows;
    try {
      own = applyRecipe(
        { fixed: [term], offsets: [], random: [], factors: aliases.factors, constants, predictors },
        data,
      );
    } catch (error) {
      if (isGlmmError(error)) continue;
      throw error;
    }
    // Both list rows of the input in order, and with several predictors each row as often.
    let k = 0;
    for (const i of indices(given.rows.length)) {
      while (own.rows[k] < given.rows[i]) k++;
      if (own.rows[k] !== given.rows[i]) continue;
      const breaks = relations.some(
        ({ weights, tolerance }, d) =>
          gapAt(own.fixed[d][k], weights, given.fixed, i) > tolerance + 1e-9 * Math.abs(own.fixed[d][k]),
      );
      if (breaks) found.add(given.rows[i]);
      k++;
    }
  }
  return found;
}
