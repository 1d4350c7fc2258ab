import { createRandom, GlmmError, indices, type Random, refuseUnknownOptions, take } from "@glmm-select/core";
import { applyRecipe, type Data, type NewRows } from "@glmm-select/formula";
import { apply, at, type Dense, dense } from "@glmm-select/linalg";
import { type BlockState, type Model, stateOf } from "../model.js";
import { oneOf } from "./options.js";
import { addEffects, alignWithInput, asNewGroups, type BlockRows, linearPredictor, trainingRows } from "./predictor.js";

export interface SimulateOptions {
  /** How many responses to draw; 1 by default. */
  readonly count?: number;
  /** 1 by default. Response k is the same whatever the count. */
  readonly seed?: number;
  /** Draw every group's effects anew (the default), or keep the conditional modes of the known groups. */
  readonly groups?: "new" | "fitted";
  /** Rows to simulate in place of those of the fit. */
  readonly data?: Data;
  /** For `data`: each row's prior weight, or its binomial trials. 1 by default. */
  readonly weights?: ArrayLike<number>;
}

function drawClass(masses: readonly number[], random: Random): number {
  let left = random.uniform();
  for (const [c, mass] of masses.entries()) {
    left -= mass;
    if (left < 0) return c;
  }
  return masses.length - 1;
}

/** The effects of `count` new groups, a row for each. */
function drawEffects({ loadings, mixture }: BlockState, count: number, random: Random): Dense {
  const effects = dense(count, loadings.rows);
  for (let k = 0; k < count; k++) {
    const c = mixture ? drawClass(mixture.masses, random) : 0;
    const own = mixture ? mixture.loadings?.[c] : loadings;
    const spread = own && apply(own, indices(own.columns).map(random.normal));
    for (let j = 0; j < effects.columns; j++) {
      effects.values[k + j * count] = (mixture ? at(mixture.means, c, j) : 0) + (spread?.[j] ?? 0);
    }
  }
  return effects;
}

/** Each row's place among the groups to draw, or -1. Without a grouping column, every row is a group of its own. */
function groupsToDraw({ index, groups }: BlockRows): { index: Int32Array; count: number } {
  const count = index.includes(-1) ? (groups?.levels.length ?? index.length) : 0;
  return { index: index.map((known, i) => (known >= 0 ? -1 : (groups?.codes[i] ?? i))), count };
}

function rowsToSimulate(model: Model, { data, weights }: SimulateOptions): NewRows & { weights: Float64Array } {
  if (data === undefined) {
    if (weights) throw new GlmmError("invalid-option", "weights belong to new rows.", "Give data too.");
    const rows = trainingRows(model, "simulate");
    const { weights: own, extra } = rows.observations;
    return { ...rows, weights: (model.family === "binomial" && extra[0]) || own };
  }
  const rows = applyRecipe(stateOf(model).recipe, data, true);
  const own = weights ? take(weights, rows.rows) : new Float64Array(rows.rows.length).fill(1);
  if ((weights && weights.length !== rows.rowCount) || !own.every((w) => w > 0 && w < Infinity)) {
    throw new GlmmError("invalid-option", "The weights do not match the rows.", "Give one positive number a row.");
  }
  return { ...rows, weights: own };
}

/** `count` responses drawn from the model, each lined up with the input rows. A binomial response is a proportion. */
export function simulate(model: Model, options: SimulateOptions = {}): (number | null)[][] {
  refuseUnknownOptions("simulate", options, ["count", "seed", "groups", "data", "weights"]);
  const { count = 1, seed = 1 } = options;
  if (!(Number.isSafeInteger(count) && count > 0 && Number.isFinite(seed))) {
    const cause = `count is ${count} and seed is ${seed}.`;
    throw new GlmmError("invalid-option", cause, "Give a whole count from 1, and a number as the seed.");
  }
  const state = stateOf(model);
  const { family, familyParameters, blocks } = state;
  const sample = family.sample?.bind(family);
  if (!sample) {
    throw new GlmmError("unsupported", `The family "${family.name}" cannot draw.`, "Give it a sample function.");
  }
  const { weights, ...given } = rowsToSimulate(model, options);
  if (family.name === "binomial" && !weights.every(Number.isInteger)) {
    throw new GlmmError("unsupported", "A binomial draw needs a whole number of trials.", "Use whole weights.");
  }
  const rows = oneOf("groups", options.groups, ["new", "fitted"]) === "new" ? asNewGroups(given) : given;
  const known = linearPredictor(state, rows);
  const drawn = rows.random.map(groupsToDraw);
  return indices(count).map((replicate) => {
    const random = createRandom(seed, `simulate/${replicate}`);
    const eta = known.slice();
    for (const [b, { index, count: groups }] of drawn.entries()) {
      addEffects(eta, rows.random[b].columns, index, drawEffects(blocks[b], groups, random));
    }
    return alignWithInput(rows, (i) => sample(eta[i], familyParameters, weights[i], random));
  });
}
