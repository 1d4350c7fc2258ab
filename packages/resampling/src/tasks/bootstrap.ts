import { areAll, createRandom, GlmmError, type Random, type Response, type Warning, warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import type { Design } from "@glmm-select/formula";
import { type Interval, parameterOf } from "@glmm-select/inference";
import type { Estimate } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { type ClassOptions, fitClassesOn, fit as fitPopulations, type LatentClass } from "@glmm-select/mixtures";
import type { Origin } from "@glmm-select/model";
import {
  assembleModel,
  bindRows,
  CLASS_OPTIONS,
  categoryScores,
  conditionOf,
  designFor,
  type FitOptions,
  fit,
  type Model,
  type Prepared,
  prepare,
  simulate,
  stateOf,
  tidy,
  withState,
} from "@glmm-select/model";
import { type Clusters, clustersOf, designOfDraw } from "../clusters.js";
import { type Attempt, attempt } from "../failure.js";
import { unpackTable } from "../table.js";
import { createCensor } from "./censoring.js";
import { classParameters, matchClasses } from "./classes.js";
import { requireConverged, type Task } from "./task.js";

export interface BootstrapSettings {
  readonly method: "parametric" | "cluster";
  readonly cluster?: string;
}

export interface Original {
  readonly parameters: readonly Omit<Interval, "lower" | "upper">[];
  readonly cluster: string | null;
  readonly warnings: readonly Warning[];
}

export interface Replicate {
  /** One for each of the original's parameters, and NaN for a correlation beside an sd of zero. */
  readonly values: readonly number[];
  readonly isSeparated: boolean;
}

/** Draws a response for every row of the design, where `simulate` would draw one for every row of the input. */
function createSimulator(model: Model, origin: Origin): (seed: number) => Response {
  const { design } = origin;
  const { response, predictors = 1 } = design;
  const state = stateOf(model);
  const rows = design.rows.map((_, i) => Math.floor(i / predictors));
  const flat = { ...design, rows, rowCount: model.nobs };
  const twin = withState({ ...model, droppedRows: [] }, { ...state, origin: { ...origin, design: flat } });
  const labels = state.responseLevels ?? [];
  const scores = categoryScores(state);
  const positionOf = (y: number): number => scores.indexOf(y);
  const censor = state.family.hazard && createCensor(response, state.family.observe(response, null).y);
  return (seed) => {
    const values = Float64Array.from(simulate(twin, { seed })[0] as number[]);
    if (censor) return censor(values, createRandom(seed, "censoring"));
    if (state.family.thresholds) return { ...response, values: values.map(positionOf), levels: labels };
    if (!response.columns) return { ...response, values };
    const [first, second] = response.columns;
    if (state.family.sets === "categories") {
      const chosen = first.map((_, i) => Number(positionOf(values[rows[i]]) === 1 + (i % predictors)));
      return { ...response, values: chosen, columns: [chosen, second] };
    }
    const successes = values.map((share, i) => Math.round(share * (first[i] + second[i])));
    return {
      ...response,
      values: successes,
      columns: [successes, successes.map((own, i) => first[i] + second[i] - own)],
    };
  };
}

/** A weight on a count says that the row stands for several, and a draw for the row gives them all one value. */
function tallyWarnings({ design: { weights }, settings }: Origin): Warning[] {
  if (!weights || areAll(weights, 1) || traitsOf(settings.family).support !== "count") return [];
  const message =
    "Each weighted count is drawn once, however many rows it stands for, so the intervals do not reflect the weights. Give whole weights as frequencies, or use the cluster bootstrap.";
  return [warning("weighted-draws", message)];
}

function requireSameParameters({ problem }: Prepared, { parameters }: Estimate): void {
  const isSame =
    problem.x.columns === parameters.fixed.length &&
    problem.blocks.every(({ form }, b) => form.parameterCount === parameters.covariance[b].length) &&
    problem.family.start(problem.observations).parameters.length === parameters.family.length;
  if (!isSame) refuseLostColumns();
}

function refuseLostColumns(): never {
  throw new GlmmError("aliased-columns", "The resample lacks a level or a category.", "Merge the rare ones.");
}

function drawClusters({ members }: Clusters, { uniform }: Random): number[] {
  return members.map(() => Math.floor(uniform() * members.length));
}

const drawSeed = ({ uniform }: Random): number => uniform() + Math.floor(2 ** 20 * uniform());

/** The number of classes stays as the original has it. */
const bootstrapClasses: typeof bootstrapTask = ({ formula, options, settings: { method, cluster }, table: packed }) => {
  const table = unpackTable(packed);
  const model = fitPopulations(formula, table, options as FitOptions & ClassOptions);
  const [origin, design] = [stateOf(model).origin as Origin, designFor(formula, table, options)];
  const clusters = method === "cluster" ? clustersOf(design, table, cluster) : null;
  const drawResponse = createSimulator(model, origin);
  const parametersOf = (own: Model, classes: readonly LatentClass[]): Original["parameters"] => [
    ...tidy(own).map(parameterOf),
    ...classParameters(classes),
  ];
  const parameters = parametersOf(model, model.components);
  const original = {
    parameters,
    cluster: clusters?.name ?? null,
    warnings: [...model.warnings, ...(clusters?.warnings ?? [])],
  };
  const once = (run: number): Replicate => {
    const random = createRandom(options.seed ?? 1, `bootstrap/${run}`);
    const own = clusters
      ? designOfDraw(design, clusters, drawClusters(clusters, random))
      : { ...design, response: drawResponse(drawSeed(random)) };
    const again = fitClassesOn(own, { ...options, components: model.components.length }, origin.settings);
    requireConverged(again);
    if (again.fixed.length !== model.fixed.length) refuseLostColumns();
    const found = new Map(
      parametersOf(again, matchClasses(model, again)).map(({ term, estimate }) => [term, estimate]),
    );
    return { values: parameters.map(({ term }) => found.get(term) ?? Number.NaN), isSeparated: false };
  };
  return (runs) => runs.map((run) => (run === null ? original : attempt(() => once(run))));
};

export const bootstrapTask: Task<BootstrapSettings, number | null, Original | Attempt<Replicate>> = (input) => {
  if (Object.entries(input.options).some(([name, value]) => name in CLASS_OPTIONS && value !== undefined))
    return bootstrapClasses(input);
  const {
    formula,
    options,
    settings: { method, cluster },
  } = input;
  const table = unpackTable(input.table);
  const model = fit(formula, table, options);
  const origin = stateOf(model).origin as Origin;
  const { design, estimate } = origin;
  // What the family learned from the response, such as a hazard's cuts, is part of the model.
  const settings = {
    ...origin.settings,
    family: origin.settings.family.adapt?.(design.response) ?? origin.settings.family,
  };
  if (!estimate) {
    throw new GlmmError("unsupported", "bootstrap cannot refit an average of several hash maps.", "Set maps = 1.");
  }
  const clusters = method === "cluster" ? clustersOf(design, table, cluster) : null;
  const drawResponse = createSimulator(model, origin);
  // A model that cannot be simulated is refused here, and not counted as so many failed runs.
  if (!clusters) drawResponse(0);
  const parameters = tidy(model)
    .filter(({ effect }) => effect !== "family" || estimate.parameters.family.length > 0)
    .map(parameterOf);
  const original = {
    parameters,
    cluster: clusters?.name ?? null,
    warnings: [...model.warnings, ...(clusters?.warnings ?? tallyWarnings(origin))],
  };
  // A start on the boundary is a stationary point, and mass points are found afresh.
  const isInterior = !estimate.mixture && !conditionOf(model).isOnBoundary && !conditionOf(model).isSeparated;
  const start = isInterior ? estimate.parameters : undefined;

  const refit = (prepared: Prepared): Replicate => {
    requireSameParameters(prepared, estimate);
    const again = requireConverged(
      assembleModel(prepared, settings.likelihood.estimate(prepared.problem, { start }), settings),
    );
    const found = new Map(tidy(again).map((row) => [parameterOf(row).term, row.estimate]));
    return {
      values: parameters.map(({ term }) => found.get(term) ?? Number.NaN),
      isSeparated: conditionOf(again).isSeparated,
    };
  };
  const resampler = (): ((random: Random) => Prepared) => {
    if (clusters) return (random) => prepare(designOfDraw(design, clusters, drawClusters(clusters, random)), settings);
    // Only the response changes, so a whole batch shares the standardized columns.
    const shared = prepare(design, settings);
    return (random) => {
      const own: Design = { ...shared.design, response: drawResponse(drawSeed(random)) };
      return { ...shared, design: own, problem: { ...shared.problem, ...bindRows(own, settings.family).response } };
    };
  };
  return (runs) =>
    withWorkspace(() => {
      const resample = resampler();
      const once = (run: number): Replicate =>
        withWorkspace(() => refit(resample(createRandom(options.seed ?? 1, `bootstrap/${run}`))));
      return runs.map((run) => (run === null ? original : attempt(() => once(run))));
    });
};
