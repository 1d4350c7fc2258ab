import type { Model, ModelState } from "./model.js";
import { STATE, stateOf } from "./model.js";
import { inspectModel } from "./summary/inspect.js";

const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** @internal */
export function withState<T extends Model>(fields: T, state: ModelState): T {
  const model = { ...fields };
  return Object.defineProperties(model, {
    [STATE]: { value: state },
    [INSPECT]: { value: () => inspectModel(model), configurable: true },
  });
}

/** `model` with fields added or replaced. @internal */
export function extendModel<M extends Model, T extends object>(model: M, fields: T): M & T {
  return withState({ ...model, ...fields }, stateOf(model));
}
