export { GlmmError, isGlmmError, type Progress, type Warning } from "@glmm-select/core";
export type { CovarianceForm, CovarianceStructure } from "@glmm-select/covariance";
export type { Criterion, ModelSize } from "@glmm-select/criteria";
export { binomial, defineFamily, type Family, type FamilyDefinition, gaussian, poisson } from "@glmm-select/families";
export type { Data } from "@glmm-select/formula";
export type { Likelihood } from "@glmm-select/likelihoods";
export {
  type FitOptions,
  type FixedEffect,
  fit,
  type Model,
  type RandomEffects,
  type RandomTerm,
  randomEffects,
} from "@glmm-select/model";
export { definePenalty, type Penalty, type PenaltyDefinition } from "@glmm-select/penalties";
export { type SelectedModel, type Selection, type SelectOptions, select, summary } from "@glmm-select/selection";
