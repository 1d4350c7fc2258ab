import {
  checkOptions,
  choiceOption,
  customOption,
  GlmmError,
  listNames,
  type OptionsOf,
  refuseValue,
  type Warning,
  warning,
} from "@glmm-select/core";
import { applyRecipe, type Data, type NewRows } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";
import { inestimableRows } from "../reference/aliases.js";
import { averageOverNewGroups } from "./marginal.js";
import { oneOf } from "./options.js";
import { alignWithInput, asNewGroups, linearPredictor } from "./predictor.js";
import { refuseUnordered, reportedPredictor, rowMoments, setMeans } from "./response.js";

export const GROUP_OPTIONS = {
  /** For a group that the model has not seen: refuse (the default), set its effects to zero, or average over them. */
  newGroups: choiceOption("for groups that the model has not seen (default error)", ["error", "zero", "marginal"]),
  /** "new" treats every group as unseen, for the population level; `newGroups` then defaults to "zero". */
  groups: choiceOption("new treats every group as unseen (default fitted)", ["fitted", "new"]),
  /** Hears of doubts about the rows, such as values outside the range of a curve. */
  onWarning: customOption<(warning: Warning) => void>(null, (name, value) => {
    if (typeof value !== "function") refuseValue(name, value, "Give a function.");
  }),
};

export const PREDICT_OPTIONS = {
  /** The response's mean (the default), or the linear predictor. */
  scale: choiceOption("the mean (default response), or the linear predictor", ["response", "link"]),
  ...GROUP_OPTIONS,
};

/** The options of `predict`. */
export interface PredictOptions extends OptionsOf<typeof PREDICT_OPTIONS> {}

function refuseNewGroups(model: Model, { random, rows, rowCount }: NewRows): void {
  const { origin, recipe } = stateOf(model);
  const dropped = new Set(model.droppedRows);
  for (const [b, { index, groups }] of random.entries()) {
    if (!groups || !index.includes(-1)) continue;
    const unseen = Array.from(new Set(groups.codes.filter((_, i) => index[i] < 0)), (code) => groups.levels[code]);
    const hasSizeOfFit = rowCount === (origin?.design.rowCount ?? model.nobs + dropped.size);
    const wereDropped = hasSizeOfFit && rows.every((row, i) => index[i] >= 0 || dropped.has(row));
    const group = model.random[b]?.group ?? recipe.random[b].groupVariables.join(":");
    const cause = wereDropped
      ? `"${group}" has groups whose rows were all dropped from the fit: ${listNames(unseen)}.`
      : `"${group}" has groups that the model never saw${dropped.size > 0 ? ", or whose rows were all dropped" : ""}: ${listNames(unseen)}.`;
    throw new GlmmError("new-group", cause, 'Set newGroups (--new-groups) to "zero" or "marginal".');
  }
}

export interface RowsToPredict extends NewRows {
  /** Whether to average over the new groups. */
  readonly isMarginal: boolean;
  /** The positions in the input of the rows about which the design says nothing. */
  readonly inestimable: ReadonlySet<number>;
}

/** The design of `data` under the options for its groups. */
export function rowsToPredict(model: Model, data: Data, options: PredictOptions): RowsToPredict {
  const state = stateOf(model);
  const areAllNew = oneOf("groups", options.groups, ["fitted", "new"]) === "new";
  const rule = oneOf("newGroups", options.newGroups, areAllNew ? ["zero", "marginal"] : ["error", "zero", "marginal"]);
  const rows = applyRecipe(state.recipe, data, rule !== "error");
  for (const doubt of rows.warnings ?? []) options.onWarning?.(doubt);
  if (rule === "error") refuseNewGroups(model, rows);
  const aliases = state.reference?.().aliases;
  const inestimable = aliases ? inestimableRows(aliases, state.recipe, data, rows) : new Set<number>();
  if (inestimable.size > 0) {
    const message = `No prediction for ${inestimable.size} of ${rows.rowCount} rows: they need a coefficient that the data could not estimate, such as that of an empty cell.`;
    options.onWarning?.(warning("not-estimable", message));
  }
  return { ...(areAllNew ? asNewGroups(state, rows) : rows), isMarginal: rule === "marginal", inestimable };
}

/** One entry for each input row: `value` of its place among the complete rows, or null. */
export function estimableOnly<T>(rows: NewRows & Partial<RowsToPredict>, value: (i: number) => T): (T | null)[] {
  return alignWithInput(rows, (i) => (rows.inestimable?.has(rows.rows[i]) ? null : value(i)));
}

/**
 * A prediction for each row of `data`. It is null where an input is missing, and where the design cannot estimate it,
 * as in an empty cell. The response is not needed.
 */
export function predict(model: Model, data: Data, options: PredictOptions = {}): (number | null)[] {
  checkOptions("predict", options, PREDICT_OPTIONS);
  const state = stateOf(model);
  refuseUnordered(state, "predict");
  const rows = rowsToPredict(model, data, options);
  const eta = reportedPredictor(rows, linearPredictor(state, rows));
  // The effects have mean zero, so averaging leaves anything linear in them as it is.
  if (options.scale === "link" || state.family.normal) return estimableOnly(rows, (i) => eta[i]);
  if (rows.sets) {
    const means = setMeans(state, rows, eta);
    return estimableOnly(rows, (i) => means[i]);
  }
  const { mean } = rowMoments(state, rows);
  return estimableOnly(rows, (i) =>
    rows.isMarginal ? averageOverNewGroups(state, rows, i, eta[i], (value) => mean(i, value)) : mean(i, eta[i]),
  );
}
