export type { VarianceComponent } from "@glmm-select/estimating-equations";
export {
  fitMoments,
  type GeeModel,
  type GeeOptions,
  gee,
  type MomentModel,
  type MomentOptions,
} from "@glmm-select/estimating-equations";
export type { Tuning } from "@glmm-select/graphs";
export { type Edge, type Graph, type GraphOptions, selectGraph } from "@glmm-select/graphs";
export { type Curve, curves, importance, type TokenImportance } from "@glmm-select/model";
