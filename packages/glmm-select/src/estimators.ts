export {
  fitMoments,
  type GeeModel,
  type GeeOptions,
  gee,
  type MomentModel,
  type MomentOptions,
  type VarianceComponent,
} from "@glmm-select/estimating-equations";
export { type Edge, type Graph, type GraphOptions, selectGraph, type Tuning } from "@glmm-select/graphs";
export { type Curve, curves, importance, type TokenImportance } from "@glmm-select/model";
