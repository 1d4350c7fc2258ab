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
export { type LoadOptions, loadModel, saveModel } from "@glmm-select/storage";
