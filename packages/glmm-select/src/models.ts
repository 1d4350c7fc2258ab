export {
  type CovarianceDefinition,
  type CovarianceForm,
  type CovarianceStructure,
  defineCovariance,
} from "@glmm-select/covariance";
export {
  beta,
  binomial,
  type Conditional,
  checkFamily,
  conditionalLogit,
  defineFamily,
  type Family,
  type FamilyDefinition,
  type GaussianOptions,
  gamma,
  gaussian,
  hurdlePoisson,
  type LinkOptions,
  multinomial,
  negativeBinomial,
  type Observations,
  ordinal,
  poisson,
  zeroInflatedPoisson,
} from "@glmm-select/families";
export type { ArqueroTable, ArrowTable, Cell, Data, SparseRow } from "@glmm-select/formula";
export type { Dense } from "@glmm-select/linalg";
export {
  type FitOptions,
  type FixedEffect,
  type GraphEdges,
  type KnownMatrix,
  type Matrices,
  type MixtureClass,
  type Model,
  type ProbabilityOptions,
  predictProbabilities,
  type RandomEffects,
  type RandomTerm,
  randomEffects,
} from "@glmm-select/model";
export { fit } from "@glmm-select/workflow";
