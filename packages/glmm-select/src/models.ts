export type { CovarianceForm, CovarianceStructure } from "@glmm-select/covariance";
export {
  beta,
  binomial,
  defineFamily,
  type Family,
  type FamilyDefinition,
  gamma,
  gaussian,
  negativeBinomial,
  ordinal,
  poisson,
} from "@glmm-select/families";
export type { Data } from "@glmm-select/formula";
export {
  type FitOptions,
  type FixedEffect,
  fit,
  type Model,
  type RandomEffects,
  type RandomTerm,
  randomEffects,
} from "@glmm-select/model";
