// A design holds only the formula's columns, and a check of the residuals may order them by another.
import type { Data } from "@glmm-select/formula";
import { type Model, type ModelState, stateOf } from "../../model.js";

const sources = new WeakMap<ModelState, Data>();

/** Notes the data that `model` was fitted to, without a copy. @internal */
export function rememberData<M extends Model>(model: M, data: Data): M {
  sources.set(stateOf(model), data);
  return model;
}

/** @internal */
export function dataOf(model: Model): Data | undefined {
  return sources.get(stateOf(model));
}
