// The linear predictor, on the rows of a fit or on new ones.

import { GlmmError } from "@glmm-select/core";
import type { Observations } from "@glmm-select/families";
import type { Design, NewRows, PartName } from "@glmm-select/formula";
import { byPart, lazyColumns } from "@glmm-select/formula";
import type { Dense } from "@glmm-select/linalg";
import { at } from "@glmm-select/linalg";
import { type Model, type ModelState, stateOf } from "../model.js";
import { layoutOfRecipe, partsOf } from "../prepare/parts.js";
import { valuesOf } from "../prepare/prepare.js";
import { observationsOf } from "../prepare/rows.js";

export type BlockRows = NewRows["random"][number];

/** The design with the fitted effects of each further predictor added to its offset, so that a density is given those too. */
function givenPartEffects({ recipe, blocks }: ModelState, design: Design): Design {
  if (!recipe.random.some(({ part }) => part)) return design;
  const partOffsets = byPart((name) => {
    const offset = design.partOffsets?.[name];
    if (!recipe.random.some(({ part }) => part === name)) return offset;
    const values = offset?.values.slice() ?? new Float64Array(design.rows.length);
    for (const [b, { terms, index }] of design.random.entries()) {
      if (recipe.random[b].part === name) addEffects(values, valuesOf(terms), index, blocks[b].modes);
    }
    return { expressions: [], ...offset, values };
  });
  return { ...design, partOffsets };
}

/** The rows that the model was fitted to. `caller` is named in the refusal for a loaded model. */
export function trainingRows(model: Model, caller: string): NewRows & { readonly observations: Observations } {
  const { origin, family } = stateOf(model);
  if (!origin) {
    const cause = `${caller} needs the rows of the fit, and a saved model holds none.`;
    throw new GlmmError("unsupported", cause, "Pass the data to predict or simulate, or fit the model again.");
  }
  const { design } = origin;
  const { rowCount, rows, offset, fixed, random, sets } = design;
  const parts = partsOf(design, family);
  return {
    rowCount,
    sets,
    ...byPart((name) => parts.find((part) => part.name === name)?.kept.map((j) => valuesOf(design[name] ?? [])[j])),
    partOffsets: byPart((name) => design.partOffsets?.[name]?.values),
    rows,
    offset,
    fixed: valuesOf(fixed),
    random: random.map(({ terms, index, levels }) =>
      Object.assign(lazyColumns(terms), { index, groups: { kind: "factor" as const, codes: index, levels } }),
    ),
    observations: observationsOf(givenPartEffects(stateOf(model), design), family),
  };
}

/** The same rows, as if the model had seen none of their groups. Hashed tokens are not groups. @internal */
export function asNewGroups({ recipe }: ModelState, rows: NewRows): NewRows {
  const index = new Int32Array(rows.rows.length).fill(-1);
  return { ...rows, random: rows.random.map((block, b) => (recipe.random[b].mapSize ? block : { ...block, index })) };
}

/** Adds z'b to `eta`, where b is the row of `effects` that `index` names. An index of -1 adds nothing. */
export function addEffects(eta: Float64Array, z: readonly Float64Array[], index: Int32Array, effects: Dense): void {
  for (const [j, column] of z.entries()) {
    const own = effects.values.subarray(j * effects.rows);
    for (let i = 0; i < eta.length; i++) if (index[i] >= 0) eta[i] += column[i] * own[index[i]];
  }
}

/** offset + x'beta + z'b, with b the conditional mode of a known group and zero for a new one. */
export function linearPredictor({ coefficients, blocks, recipe }: ModelState, rows: NewRows): Float64Array {
  const eta = rows.offset?.slice() ?? new Float64Array(rows.rows.length);
  for (const [j, column] of rows.fixed.entries()) {
    for (let i = 0; i < eta.length; i++) eta[i] += coefficients[j] * column[i];
  }
  for (const [b, block] of rows.random.entries()) {
    if (recipe.random[b].part) continue;
    const [{ marked, index }, { modes }] = [block, blocks[b]];
    if (!marked) addEffects(eta, block.columns, index, modes);
    else
      for (let i = 0; i < eta.length; i++)
        if (index[i] >= 0 && marked[i] >= 0) eta[i] += at(modes, index[i], marked[i]);
  }
  return eta;
}

/** One entry for each input row: `value` of its place among the complete rows, or null. */
export function alignWithInput<T>({ rowCount, rows }: NewRows, value: (i: number) => T): (T | null)[] {
  const result = new Array<T | null>(rowCount).fill(null);
  for (let i = 0; i < rows.length; i++) result[rows[i]] = value(i);
  return result;
}

/** Likewise for each further predictor, with the row's parameter that it gives. Not a number where the rows lack its columns. */
export function partPredictors(
  state: ModelState,
  rows: NewRows,
): { name: PartName; parameter: number; values: Float64Array }[] {
  const { family, familyParameters, recipe, blocks } = state;
  return layoutOfRecipe(recipe, family, familyParameters.length).parts.map(({ name, places }) => {
    const values =
      rows.partOffsets?.[name]?.slice() ?? new Float64Array(rows.rows.length).fill(rows[name] ? 0 : Number.NaN);
    for (const [j, column] of (rows[name] ?? []).entries()) {
      for (let i = 0; i < values.length; i++) values[i] += familyParameters[places[j]] * column[i];
    }
    for (const [b, { columns, index }] of rows.random.entries()) {
      if (recipe.random[b].part === name) addEffects(values, columns, index, blocks[b].modes);
    }
    return { name, parameter: places[0], values };
  });
}
