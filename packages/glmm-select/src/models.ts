export {
  type CovarianceDefinition,
  type CovarianceForm,
  type CovarianceStructure,
  defineCovariance,
} from "@glmm-select/covariance";
export type { Conditional, GaussianOptions, LinkOptions, Observations } from "@glmm-select/families";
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
export type { ArqueroTable, ArrowTable, Cell, Data, SparseRow } from "@glmm-select/formula";
export type { Dense } from "@glmm-select/linalg";
export type { GraphEdges, Matrices, MixtureClass } from "@glmm-select/model";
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
