export type { Criterion, ModelSize } from "@glmm-select/criteria";
export {
  definePenalty,
  elasticNet,
  lasso,
  mcp,
  type Penalty,
  type PenaltyDefinition,
  scad,
} from "@glmm-select/penalties";
export { type SelectedModel, type Selection, type SelectOptions, select, summary } from "@glmm-select/selection";
