import { GlmmError, listNames, refuseUnknownOptions, type Warning } from "@glmm-select/core";
import { applyRecipe, type Data, type NewRows } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";
import { averageOverNewGroups } from "./marginal.js";
import { oneOf } from "./options.js";
import { alignWithInput, asNewGroups, linearPredictor } from "./predictor.js";
import { refuseUnordered, reportedPredictor, rowMoments, setMeans } from "./response.js";

export interface PredictOptions {
  /** The response's mean (the default), or the linear predictor. */
  readonly scale?: "response" | "link";
  /** For a group that the model has not seen: refuse (the default), set its effects to zero, or average over them. */
  readonly newGroups?: "error" | "zero" | "marginal";
  /** "new" treats every group as unseen, for the population level; `newGroups` then defaults to "zero". */
  readonly groups?: "fitted" | "new";
  /** Hears of doubts about the rows, such as values outside the range of a curve. */
  readonly onWarning?: (warning: Warning) => void;
}

function refuseNewGroups(model: Model, { random }: NewRows): void {
  for (const [b, { index, groups }] of random.entries()) {
    if (!groups || !index.includes(-1)) continue;
    const unseen = Array.from(new Set(groups.codes.filter((_, i) => index[i] < 0)), (code) => groups.levels[code]);
    const cause = `"${model.random[b].group}" has groups that the model never saw: ${listNames(unseen)}.`;
    throw new GlmmError("new-group", cause, 'Set newGroups (--new-groups) to "zero" or "marginal".');
  }
}

/** The design of `data` under the options for its groups, and whether to average over the new ones. */
export function rowsToPredict(model: Model, data: Data, options: PredictOptions): NewRows & { isMarginal: boolean } {
  const areAllNew = oneOf("groups", options.groups, ["fitted", "new"]) === "new";
  const rule = oneOf("newGroups", options.newGroups, areAllNew ? ["zero", "marginal"] : ["error", "zero", "marginal"]);
  const rows = applyRecipe(stateOf(model).recipe, data, rule !== "error");
  for (const doubt of rows.warnings ?? []) options.onWarning?.(doubt);
  if (rule === "error") refuseNewGroups(model, rows);
  return { ...(areAllNew ? asNewGroups(stateOf(model), rows) : rows), isMarginal: rule === "marginal" };
}

/** A prediction for each row of `data`, or null where an input is missing. The response is not needed. */
export function predict(model: Model, data: Data, options: PredictOptions = {}): (number | null)[] {
  refuseUnknownOptions("predict", options, ["scale", "newGroups", "groups", "onWarning"]);
  const scale = oneOf("scale", options.scale, ["response", "link"]);
  const state = stateOf(model);
  refuseUnordered(state, "predict");
  const rows = rowsToPredict(model, data, options);
  const eta = reportedPredictor(rows, linearPredictor(state, rows));
  // The effects have mean zero, so averaging leaves anything linear in them as it is.
  if (scale === "link" || state.family.normal) return alignWithInput(rows, (i) => eta[i]);
  if (rows.sets) {
    const means = setMeans(state, rows, eta);
    return alignWithInput(rows, (i) => means[i]);
  }
  const { mean } = rowMoments(state, rows);
  return alignWithInput(rows, (i) =>
    rows.isMarginal ? averageOverNewGroups(state, rows, i, eta[i], (value) => mean(i, value)) : mean(i, eta[i]),
  );
}
