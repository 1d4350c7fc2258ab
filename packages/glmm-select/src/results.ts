import { dataOf, type Model, stateOf } from "@glmm-select/model";
import { saveModel as writeModel } from "@glmm-select/storage";

export {
  type FittedOptions,
  fitted,
  type PredictOptions,
  predict,
  type ResidualOptions,
  residuals,
  type SimulateOptions,
  simulate,
  type TidyOptions,
  type TidyRow,
  tidy,
} from "@glmm-select/model";
export { type LoadOptions, loadModel } from "@glmm-select/storage";

/** The model as JSON for `loadModel`. It holds the labels of groups and levels, and none of the rows. */
export function saveModel(model: Model): string {
  const data = dataOf(model);
  if (data) stateOf(model).reference?.().learn?.(data);
  return writeModel(model);
}
