// How far the random effects leave a row's predictor uncertain, with the model's parameters taken as known.
import { dot, sum } from "@glmm-select/core";
import type { NewRows, PartName } from "@glmm-select/formula";
import { apply, at, transpose } from "@glmm-select/linalg";
import { type Model, stateOf } from "@glmm-select/model";

/** z'C z for row `i`, where C is the conditional covariance of its known groups' effects in the mean, or in `part`. */
export function effectVariance(model: Model, { random }: NewRows, i: number, part?: PartName): number {
  const { blocks, recipe } = stateOf(model);
  let variance = 0;
  for (const [b, { columns, index }] of random.entries()) {
    if (index[i] < 0 || recipe.random[b].part !== part) continue;
    const { covariances } = blocks[b];
    for (const [j, z] of columns.entries()) {
      // Hashed tokens keep only their variances.
      if (recipe.random[b].mapSize) variance += z[i] ** 2 * at(covariances, 0, j);
      else
        for (const [k, w] of columns.entries())
          variance += z[i] * w[i] * at(covariances, index[i], j * columns.length + k);
    }
  }
  return variance;
}

/** That, and |L'z|^2 for each of the row's new groups. */
export function wholeEffectVariance(model: Model, rows: NewRows, i: number, part?: PartName): number {
  const { blocks, recipe } = stateOf(model);
  const spreads = rows.random.map(({ columns, index }, b) => {
    if (index[i] >= 0 || recipe.random[b].part !== part) return 0;
    const loaded = apply(
      transpose(blocks[b].loadings),
      columns.map((z) => z[i]),
    );
    return dot(loaded, loaded);
  });
  return effectVariance(model, rows, i, part) + sum(spreads);
}

/** Whether the mean's predictor has a working linear model of its own, which gives the joint error of beta and b. */
export function hasWorkingModel(model: Model): boolean {
  const { family, recipe } = stateOf(model);
  const hasOtherEffects = recipe.random.some(({ part }) => part);
  return !(family.thresholds || family.hasZeroPart || family.hazard || model.classes || hasOtherEffects);
}
