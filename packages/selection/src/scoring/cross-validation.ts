import { createRandom, GlmmError, indices } from "@glmm-select/core";
import type { Lambdas } from "../path/costs.js";
import { Walker } from "../path/walker.js";
import { Search } from "../search.js";
import { requireIndependence, type Space } from "../space/space.js";
import { spaceOnRows } from "../space/subset.js";
import { heldOutDeviance } from "./held-out.js";

const FOLDS = 10;

/** Each row's fold. The groups of the coarsest factor stay whole. */
function assignFolds({ rows, plan }: Space): { folds: number; of: (row: number) => number } {
  const coarsest = rows.groupings.toSorted((a, b) => a.levels - b.levels).at(0);
  const units = coarsest?.levels ?? rows.count;
  const { folds = Math.min(FOLDS, units), seed = 0 } = plan.options;
  if (folds > units) {
    const cause = `${folds} folds need as many ${coarsest ? "groups" : "rows"}, and there are ${units}.`;
    throw new GlmmError("invalid-option", cause, "Ask for fewer folds.");
  }
  const order = createRandom(seed, "folds").permutation(units);
  return { folds, of: (row) => order[coarsest ? coarsest.index[row] : row] % folds };
}

/**
 * Follows a path on every fold at once. For each pair of lambdas in turn it gives the held-out deviance at each share of
 * relaxation. It allocates in the caller's workspace.
 */
export function createValidator({ space, ranks }: Search): (lambdas: Lambdas) => number[] {
  requireIndependence(space, "Cross-validation");
  const { folds, of } = assignFolds(space);
  const all = Int32Array.from(indices(space.rows.count));
  const parts = indices(folds).map((fold) => {
    const training = new Search(
      spaceOnRows(
        space,
        all.filter((row) => of(row) !== fold),
      ),
      ranks,
    );
    return {
      walker: new Walker(training, training.base()),
      test: spaceOnRows(
        space,
        all.filter((row) => of(row) === fold),
      ),
    };
  });
  return (lambdas) =>
    parts
      .map(({ walker, test }) => walker.advance(lambdas).map((fitted) => heldOutDeviance(test, fitted)))
      .reduce((totals, own) => totals.map((deviance, j) => deviance + own[j]))
      .map((deviance) => (Number.isNaN(deviance) ? Infinity : deviance));
}
