export { isSingular, NEGLIGIBLE_SD } from "./driver/boundary.js";
export { estimateChecked, separatingDirections } from "./driver/checked.js";
export { estimateDirectly } from "./driver/direct.js";
export { conditionalEffects, transformEffects } from "./driver/effects.js";
export { isIterative } from "./driver/estimated.js";
export { extremeEffects } from "./driver/extreme.js";
export { headStart } from "./driver/head-start.js";
export { inverseInformation } from "./driver/information.js";
export { startingValues } from "./driver/start.js";
export { LaplaceObjective } from "./methods/laplace/approximation.js";
export { laplace } from "./methods/laplace/laplace.js";
export { ProfiledObjective } from "./methods/linear/profiled.js";
export { isStructured, StructuredObjective } from "./methods/linear/structured.js";
export type { MonteCarloOptions } from "./methods/monte-carlo/growth.js";
export { mcem } from "./methods/monte-carlo/mcem.js";
export { type MclaOptions, mcla } from "./methods/monte-carlo/mcla.js";
export { ClusterLikelihoods, mix } from "./methods/npml/clusters.js";
export { bestMasses } from "./methods/npml/masses.js";
export { type NpmlOptions, npml } from "./methods/npml/npml.js";
export { Overlap } from "./methods/npml/support.js";
export { gaussHermite } from "./methods/quadrature/hermite.js";
export { type QuadratureOptions, quadrature } from "./methods/quadrature/quadrature.js";
export { mql, pql, type QuasiOptions } from "./methods/quasi/quasi-likelihood.js";
export type { RemlOptions } from "./methods/reml/restricted.js";
export { type GaussianMixtureOptions, gaussianMixture } from "./methods/smooth/gaussian-mixture.js";
export { LIKELIHOOD_OPTIONS, type LikelihoodName, type LikelihoodOptions } from "./options.js";
export { cellsOf, distinctColumns } from "./problem/cells.js";
export { GroupProducts } from "./problem/group-products.js";
export type {
  BlockEffects,
  Estimate,
  EstimateRequest,
  Likelihood,
  MarginalObjective,
  Mixture,
} from "./problem/likelihood.js";
export { type Capabilities, capabilitiesOf } from "./problem/likelihood.js";
export { appendTriangle, linearData, weightedData } from "./problem/linear-data.js";
export {
  loadingsOf,
  type ModeMemory,
  type Parameters,
  type Problem,
  pack,
  type RandomBlock,
  unpack,
} from "./problem/problem.js";
export { requireCount } from "./problem/refusals.js";
export { Stack } from "./problem/stacked.js";
export { LIKELIHOOD_SETTINGS, resolveLikelihood } from "./registry.js";
export { RandomSystem } from "./system/random-system.js";
