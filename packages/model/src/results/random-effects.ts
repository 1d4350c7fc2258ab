import { indices } from "@glmm-select/core";
import { at, toRows } from "@glmm-select/linalg";
import { type Model, stateOf } from "../model.js";

/** One random term's effects, with a row for each of `levels` and a column for each of `terms`. */
export interface RandomEffects {
  /** The grouping factor. */
  readonly group: string;
  /** The names of the effects. */
  readonly terms: readonly string[];
  /** The groups, or for hash() the numbers of its columns. */
  readonly levels: readonly string[];
  /** The conditional modes. */
  readonly modes: readonly (readonly number[])[];
  /** Their conditional standard deviations, with the model's parameters taken as known. */
  readonly sd: readonly (readonly number[])[];
}

/** For each random term, every group's conditional modes and their sds, with the parameters taken as known. */
export function randomEffects(model: Model): RandomEffects[] {
  const { blocks, recipe } = stateOf(model);
  return model.random.map(({ group, terms }, b) => {
    const { modes, covariances } = blocks[b];
    const { levels, mapSize } = recipe.random[b];
    if (mapSize) {
      // Each hashed column stands as a level.
      const sd = Array.from(covariances.values, (variance) => [Math.sqrt(Math.max(0, variance))]);
      return {
        group,
        terms,
        levels: indices(sd.length, 1).map(String),
        modes: Array.from(modes.values, (mode) => [mode]),
        sd,
      };
    }
    const diagonal = indices(terms.length).map((j) => j * (terms.length + 1));
    const sd = levels.map((_, k) => diagonal.map((j) => Math.sqrt(Math.max(0, at(covariances, k, j)))));
    return { group, terms, levels, modes: toRows(modes), sd };
  });
}
