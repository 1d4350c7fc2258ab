export {
  type BlockSize,
  type Choice,
  type ConditionalForm,
  type Criterion,
  defineCriterion,
  type ModelSize,
} from "@glmm-select/criteria";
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
  type PenaltyShape,
  scad,
} from "@glmm-select/penalties";
export {
  type ConditionalAic,
  conditionalAic,
  type FenceRecord,
  type MisfitRecord,
  type PartChoice,
  type PartFormulas,
  type PathPoint,
  type Posterior,
  type SearchName,
  type SelectedModel,
  type Selection,
  type SelectOptions,
  type TermWeight,
  type TriedModel,
} from "@glmm-select/selection";
export { select } from "@glmm-select/workflow";
