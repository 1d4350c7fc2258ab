export type {
  Estimate,
  EstimateRequest,
  MclaOptions,
  MonteCarloOptions,
  NpmlOptions,
  Parameters,
  Problem,
  QuadratureOptions,
  QuasiOptions,
  RemlOptions,
} from "@glmm-select/likelihoods";
export { type Likelihood, laplace, mcem, mcla, mql, npml, pql, quadrature } from "@glmm-select/likelihoods";
export { type ClassProbabilities, classProbabilities } from "@glmm-select/model";
