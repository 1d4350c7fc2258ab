import { GlmmError } from "@glmm-select/core";
import { toRows } from "@glmm-select/linalg";
import { type Model, stateOf } from "../model.js";

/** Which class each group belongs to, given its data. */
export interface ClassProbabilities {
  /** The grouping factor whose effects are a mixture. */
  readonly group: string;
  /** Its levels. */
  readonly levels: readonly string[];
  /** A row for each of `levels`, and a column for each of the model's `classes`. */
  readonly probabilities: readonly (readonly number[])[];
  /** Each level's most probable class, as a position in `classes`. */
  readonly likeliest: readonly number[];
}

/** The posterior class probabilities of a model whose random effects are a mixture. */
export function classProbabilities(model: Model): ClassProbabilities {
  const { blocks, recipe } = stateOf(model);
  const mixture = blocks[0]?.mixture;
  if (!mixture) {
    throw new GlmmError("unsupported", "This model has no classes.", 'Fit a random term with the likelihood "npml".');
  }
  const probabilities = toRows(mixture.posterior);
  const likeliest = probabilities.map((row) => row.indexOf(Math.max(...row)));
  return { group: model.random[0].group, levels: recipe.random[0].levels, probabilities, likeliest };
}
