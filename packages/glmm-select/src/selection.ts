export { type Criterion, defineCriterion, type ModelSize } from "@glmm-select/criteria";
export {
  adaptiveLasso,
  checkPenalty,
  crepe,
  definePenalty,
  elasticNet,
  lasso,
  mcp,
  type Penalty,
  type PenaltyDefinition,
  scad,
} from "@glmm-select/penalties";
export {
  type ConditionalAic,
  conditionalAic,
  type SelectedModel,
  type Selection,
  type SelectOptions,
} from "@glmm-select/selection";
