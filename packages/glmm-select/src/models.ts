export {
  type CovarianceDefinition,
  type CovarianceForm,
  type CovarianceStructure,
  defineCovariance,
} from "@glmm-select/covariance";
export {
  beta,
  binomial,
  checkFamily,
  conditionalLogit,
  defineFamily,
  type Family,
  type FamilyDefinition,
  gamma,
  gaussian,
  hurdlePoisson,
  multinomial,
  negativeBinomial,
  ordinal,
  poisson,
  zeroInflatedPoisson,
} from "@glmm-select/families";
export type { Data } from "@glmm-select/formula";
export {
  type FitOptions,
  type FixedEffect,
  type KnownMatrix,
  type Model,
  type ProbabilityOptions,
  predictProbabilities,
  type RandomEffects,
  type RandomTerm,
  randomEffects,
} from "@glmm-select/model";
