import { customOption, GlmmError, parseNumber, refuseUnknownOptions, refuseValue } from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";
import { averageOverClasses, averageOverNewGroups } from "./marginal.js";
import { estimableOnly, type PredictOptions, rowsToPredict } from "./predict.js";
import { linearPredictor } from "./predictor.js";

/** @internal */
export const SURVIVAL_OPTIONS = {
  /** The times at which survival is wanted. */
  times: customOption<readonly number[]>(
    {
      help: "for times to an event, predict survival to these, such as 30,90",
      value: "list",
      parse: (text) => text.split(",").map(parseNumber),
    },
    (name, value) =>
      (Array.isArray(value) && value.length > 0 && value.every((time) => time >= 0)) ||
      refuseValue(name, value, "Give a list of times from 0."),
  ),
};

/** The options of `predictSurvival`. */
export interface SurvivalOptions extends Pick<PredictOptions, "newGroups" | "groups" | "onWarning"> {
  /** The times at which survival is wanted. */
  readonly times: readonly number[];
}

/** For each row of `data`, the probability of no event up to each of `times`, or null where `predict` gives null. */
export function predictSurvival(model: Model, data: Data, options: SurvivalOptions): (number[] | null)[] {
  refuseUnknownOptions("predictSurvival", options ?? {}, ["times", "newGroups", "groups", "onWarning"]);
  SURVIVAL_OPTIONS.times.check("times", options?.times);
  const state = stateOf(model);
  const { hazard, name } = state.family;
  if (!hazard) throw new GlmmError("unsupported", `A ${name} response is no time to an event.`, "Use predict.");
  const rows = rowsToPredict(model, data, options);
  const eta = linearPredictor(state, rows);
  return estimableOnly(rows, (i) =>
    options.times.map((time) => {
      const given = (centre: number): number =>
        averageOverClasses(state, rows, i, centre, (value) =>
          Math.exp(-hazard.cumulative(time, value, state.familyParameters)),
        );
      return rows.isMarginal ? averageOverNewGroups(state, rows, i, eta[i], given) : given(eta[i]);
    }),
  );
}
