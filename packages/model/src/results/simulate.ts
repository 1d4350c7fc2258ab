import { createRandom, GlmmError, indices, type Random, refuseUnknownOptions, take } from "@glmm-select/core";
import { namedColumns, traitsOf } from "@glmm-select/families";
import type { SeriesDesign } from "@glmm-select/formula";
import { type Data, type NewRows, type Recipe, seriesOf } from "@glmm-select/formula";
import type { Root } from "@glmm-select/linalg";
import {
  apply,
  at,
  type Dense,
  dense,
  product,
  rootOfPrecision,
  toDense,
  toMatrix,
  toRows,
  withWorkspace,
} from "@glmm-select/linalg";
import { type BlockState, type Model, type ModelState, stateOf } from "../model.js";
import { membersOf } from "../prepare/sets.js";
import { createNoise } from "./correlated-noise.js";
import { oneOf } from "./options.js";
import { estimableOnly, rowsToPredict } from "./predict.js";
import { addEffects, asNewGroups, type BlockRows, linearPredictor, partPredictors, trainingRows } from "./predictor.js";
import { casesIn, categoryScores, parametersByRow, requireDispersion } from "./response.js";

/** The options of `simulate`. */
export interface SimulateOptions {
  /** How many responses to draw; 1 by default. */
  readonly count?: number;
  /** 1 by default. Response k is the same whatever the count. */
  readonly seed?: number | string;
  /** Draw every group's effects anew (the default), or keep the conditional modes of the known groups. */
  readonly groups?: "new" | "fitted";
  /** Rows to simulate in place of those of the fit. */
  readonly data?: Data;
  /** For `data`: each row's prior weight, or its binomial trials. 1 by default. */
  readonly weights?: ArrayLike<number>;
}

/** The methods whose state is not the whole distribution of the response, and why. */
const UNDRAWABLE: Readonly<Record<string, string>> = {
  "latent-classes": "it was saved without its classes' residual sds",
  gee: "gee gives means and a working correlation, and no distribution",
};

function drawClass(masses: readonly number[], random: Random): number {
  let left = random.uniform();
  for (const [c, mass] of masses.entries()) {
    left -= mass;
    if (left < 0) return c;
  }
  return masses.length - 1;
}

/** The effects of `count` new groups, a row for each. `classes` receives the class of each. */
function drawEffects({ loadings, mixture }: BlockState, count: number, random: Random, classes: number[] = []): Dense {
  const effects = dense(count, loadings.rows);
  for (let k = 0; k < count; k++) {
    const c = mixture ? drawClass(mixture.masses, random) : 0;
    classes.push(c);
    const own = mixture ? mixture.loadings?.[c] : loadings;
    const spread = own && apply(own, indices(own.columns).map(random.normal));
    for (let j = 0; j < effects.columns; j++) {
      effects.values[k + j * count] = (mixture ? at(mixture.means, c, j) : 0) + (spread?.[j] ?? 0);
    }
  }
  return effects;
}

/** Each row's log sigma, where classes have their own. A `known` group's class is drawn from its probabilities. */
function classParameters(
  mixture: BlockState["mixture"],
  known: Int32Array,
  newClassOf: (i: number) => number,
  random: Random,
): ((i: number) => Float64Array) | undefined {
  if (!mixture?.sigmas) return undefined;
  const parameters = mixture.sigmas.map((sigma) => Float64Array.of(Math.log(sigma)));
  const classes = toRows(mixture.posterior).map((probabilities) => drawClass(probabilities, random));
  return (i) => parameters[known[i] < 0 ? newClassOf(i) : classes[known[i]]];
}

/** Independent `effects`, given the covariance among their levels that `root` has. */
function drawRelated(root: Root, effects: Dense): Dense {
  return withWorkspace(() => {
    const related = toMatrix(effects);
    for (let j = 0; j < related.columns; j++) root.back(related.column(j));
    return toDense(related);
  });
}

/** New coefficients for a hashed block, less the fitted ones that the predictor already holds. */
function redrawHashed(
  { loadings, modes }: BlockState,
  { mapSize = 1 }: Recipe["random"][number],
  random: Random,
): Dense {
  const sd = loadings.values[0] * Math.sqrt(mapSize / modes.columns);
  return { ...modes, values: modes.values.map((mode) => sd * random.normal() - mode) };
}

/** Each row's place among the groups to draw, or -1. Without a grouping column, every row or set is a group of its own. */
function groupsToDraw({ index, groups }: BlockRows, sets?: Int32Array): { index: Int32Array; count: number } {
  const count = index.includes(-1) ? (groups?.levels.length ?? index.length) : 0;
  return { index: index.map((known, i) => (known >= 0 ? -1 : (groups?.codes[i] ?? sets?.[i] ?? i))), count };
}

interface SimulatedRows extends NewRows {
  readonly weights: Float64Array;
  /** The response of the fit, for its rows. */
  readonly observed?: Float64Array;
  readonly series?: SeriesDesign;
  readonly inestimable?: ReadonlySet<number>;
}

function rowsToSimulate(model: Model, { data, weights }: SimulateOptions): SimulatedRows {
  const { recipe, family, origin, series } = stateOf(model);
  if (data === undefined) {
    if (weights) throw new GlmmError("invalid-option", "weights belong to new rows.", "Give data too.");
    const rows = trainingRows(model, "simulate");
    const { y, weights: own } = rows.observations;
    const { trials, totals } = namedColumns(family, rows.observations);
    const hasCounts = totals?.some((total) => total > 1);
    if (hasCounts || model.nobs + model.droppedRows.length > rows.rowCount) {
      const cause = "A row of this fit stands for several observations, and simulate draws one for each row.";
      throw new GlmmError("unsupported", cause, "Pass data with a row for each observation.");
    }
    return { ...rows, observed: y, weights: trials ?? own, series: origin?.design.residual };
  }
  if (recipe.hasKnownVariances && !weights) {
    const cause = "The model has no residual variance of its own.";
    throw new GlmmError("invalid-option", cause, "Give one over each new row's variance as weights.");
  }
  const rows = rowsToPredict(model, data, { newGroups: "zero" });
  const own = weights ? take(weights, rows.rows) : new Float64Array(rows.rows.length).fill(1);
  if ((weights && weights.length !== rows.rowCount) || !own.every((w) => w > 0 && w < Infinity)) {
    throw new GlmmError("invalid-option", "The weights do not match the rows.", "Give one positive number a row.");
  }
  const text = series && `${series.structure}(${series.time ?? 1} | ${series.group})`;
  return { ...rows, weights: own, series: text === undefined ? undefined : seriesOf(text, data, rows.rows) };
}

/** What draws the response of every row from its predictor. A category is written as its score. */
function createSampler(
  state: ModelState,
  rows: SimulatedRows,
): (eta: Float64Array, random: Random, parametersOf: (i: number) => Float64Array) => Float64Array {
  const { family } = state;
  const [sample, sampleSet] = [family.sample?.bind(family), family.sampleSet?.bind(family)];
  const scores = categoryScores(state);
  if (rows.sets && sampleSet) {
    const sets = membersOf(rows.sets);
    return (eta, random) => {
      const result = new Float64Array(eta.length);
      for (const members of sets) {
        const y = sampleSet(take(eta, members), casesIn(state, members, rows.observed), random);
        for (const [r, i] of members.entries()) result[i] = family.sets === "strata" ? y[r] : scores[y.indexOf(1) + 1];
      }
      return result;
    };
  }
  if (!sample) {
    throw new GlmmError("unsupported", `The family "${family.name}" cannot draw.`, "Give it a sample function.");
  }
  if (traitsOf(family).support === "trials" && !rows.weights.every(Number.isInteger)) {
    throw new GlmmError("unsupported", "A binomial draw needs a whole number of trials.", "Use whole weights.");
  }
  if (!rows.dispersion) requireDispersion(state, rows, Number.NaN);
  if (state.series && rows.series) {
    const drawNoise = createNoise(state.series, state.familyParameters, rows.series, rows.rows);
    return (eta, random, parametersOf) =>
      drawNoise(random).map((noise, i) => eta[i] + (noise * Math.exp(parametersOf(i)[0])) / Math.sqrt(rows.weights[i]));
  }
  return (eta, random, parametersOf) =>
    eta.map((value, i) => {
      const y = sample(value, parametersOf(i), rows.weights[i], random);
      return family.probabilities ? scores[y] : y;
    });
}

/**
 * `count` responses drawn from the model, each lined up with the input rows. A binomial response is a proportion.
 * An ordinal or multinomial one is its label if the labels are numbers, and otherwise its position from 0. A time to
 * an event is not censored. A row is null where `predict` gives null.
 */
export function simulate(model: Model, options: SimulateOptions = {}): (number | null)[][] {
  refuseUnknownOptions("simulate", options, ["count", "seed", "groups", "data", "weights"]);
  const { count = 1, seed = 1 } = options;
  if (!(Number.isSafeInteger(count) && count > 0 && (typeof seed === "string" || Number.isFinite(seed)))) {
    const cause = `count is ${count} and seed is ${seed}.`;
    throw new GlmmError("invalid-option", cause, "Give a whole count from 1, and a number or a text as the seed.");
  }
  const state = stateOf(model);
  const { blocks } = state;
  if (Object.hasOwn(UNDRAWABLE, model.likelihood) && !blocks[0]?.mixture?.sigmas) {
    const cause = `simulate cannot draw from this model: ${UNDRAWABLE[model.likelihood]}.`;
    throw new GlmmError("unsupported", cause, "Simulate from a mixed model as fit returns it.");
  }
  const given = rowsToSimulate(model, options);
  const sample = createSampler(state, given);
  const areAllNew = oneOf("groups", options.groups, ["new", "fitted"]) === "new";
  const rows = areAllNew ? asNewGroups(state, given) : given;
  const [known, knownParts] = [linearPredictor(state, rows), partPredictors(state, rows)];
  // The levels of a known() term's matrix are drawn together, which leaves only the groups that it lacks.
  const drawn = blocks.map(({ levelRoot, levelPrecision }, b) =>
    groupsToDraw((levelRoot || levelPrecision ? given : rows).random[b], rows.sets),
  );
  return withWorkspace(() => {
    const roots = blocks.map(({ levelPrecision }) => areAllNew && levelPrecision && rootOfPrecision(levelPrecision));
    return indices(count).map((replicate) => {
      const random = createRandom(seed, `simulate/${replicate}`);
      const eta = known.slice();
      const parts = knownParts.map((part) => ({ ...part, values: part.values.slice() }));
      const classes = blocks.map((): number[] => []);
      for (const [b, block] of blocks.entries()) {
        const { columns, index } = given.random[b];
        const target = parts.find(({ name }) => name === state.recipe.random[b].part)?.values ?? eta;
        addEffects(target, columns, drawn[b].index, drawEffects(block, drawn[b].count, random, classes[b]));
        if (areAllNew && state.recipe.random[b].mapSize)
          addEffects(eta, columns, index, redrawHashed(block, state.recipe.random[b], random));
        const root = areAllNew && block.levelRoot;
        if (root) addEffects(eta, columns, index, product(root, drawEffects(block, root.columns, random)));
        const sparse = roots[b];
        if (sparse) addEffects(eta, columns, index, drawRelated(sparse, drawEffects(block, block.modes.rows, random)));
      }
      const own = classParameters(
        blocks[0]?.mixture,
        rows.random[0]?.index,
        (i) => classes[0][drawn[0].index[i]],
        random,
      );
      const y = sample(eta, random, own ?? parametersByRow(state, rows, parts));
      return estimableOnly(given, (i) => y[i]);
    });
  });
}
