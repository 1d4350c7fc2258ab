// One fit or selection, with its model sent back as plain data.

import type { Origin } from "@glmm-select/model";
import {
  FIT_OPTIONS,
  type FitOptions,
  type Model,
  type ModelState,
  resolveSettings,
  stateOf,
  withState,
} from "@glmm-select/model";
import { fit, select } from "@glmm-select/workflow";
import { unpackTable } from "../table.js";
import type { Task } from "./task.js";

export interface PackedModel {
  readonly fields: Model;
  readonly state: Omit<ModelState, "family" | "origin">;
  readonly origin: Omit<Origin, "settings">;
  /** What a selection's method may have set. */
  readonly covariance: string | undefined;
  readonly rank: number | undefined;
}

export const modelTask: Task<{ readonly selects: boolean }, null, PackedModel> =
  ({ formula, table, options, settings }) =>
  (_, onProgress) => {
    const model = (settings.selects ? select : fit)(formula, unpackTable(table), { ...options, onProgress });
    const { family: _family, origin: whole, ...state } = stateOf(model);
    const { settings: used, ...origin } = whole as Origin;
    return [{ fields: { ...model }, state, origin, covariance: used.covariance?.(1).name, rank: used.rank }];
  };

export function fitOptionsOf(options: object): FitOptions {
  return Object.fromEntries(Object.entries(options).filter(([name]) => FIT_OPTIONS.includes(name)));
}

export function unpackModel({ fields, state, origin, covariance, rank }: PackedModel, given: object): Model {
  const options = fitOptionsOf(given);
  const settings = resolveSettings({
    ...options,
    likelihood: options.likelihood ?? ("method" in given ? fields.likelihood : undefined),
    covariance: covariance && typeof options.covariance === "function" ? options.covariance : covariance,
    rank,
  });
  return withState(fields, { ...state, family: settings.family, origin: { ...origin, settings } });
}
