export type { BlockSize, Choice, ConditionalForm } from "@glmm-select/criteria";
export { type Criterion, defineCriterion, type ModelSize } from "@glmm-select/criteria";
export type { PenaltyShape } from "@glmm-select/penalties";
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
export type { FenceRecord, PathPoint, Posterior, SearchName, TriedModel } from "@glmm-select/selection";
export {
  type ConditionalAic,
  conditionalAic,
  type SelectedModel,
  type Selection,
  type SelectOptions,
} from "@glmm-select/selection";
