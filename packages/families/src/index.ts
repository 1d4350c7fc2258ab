export { beta } from "./beta.js";
export { binomial } from "./binomial.js";
export { checkFamily } from "./check.js";
export { defineFamily, type FamilyDefinition } from "./define.js";
export { withDerivatives } from "./differences.js";
export type { Predictor, ResidualStructure, Whitening } from "./family.js";
export { type Conditional, type Coupling, type Family, type Observations, predictorScale } from "./family.js";
export { gamma } from "./gamma.js";
export { type GaussianOptions, gaussian } from "./gaussian.js";
export { lognormal, orderedBeta, studentT } from "./laws/continuous.js";
export { betaBinomial, generalizedPoisson, negativeBinomial1 } from "./laws/counts.js";
export { type HazardOptions, piecewiseExponential } from "./laws/survival.js";
export { tweedie } from "./laws/tweedie.js";
export type { LinkName, LinkOptions, LinkTraits } from "./links.js";
export { LINK_NAMES } from "./links.js";
export { negativeBinomial } from "./negative-binomial.js";
export { namedColumns, observationsOn, weightedVariance } from "./observations.js";
export { ordinal } from "./ordinal.js";
export { poisson } from "./poisson.js";
export {
  coefficientPlaces,
  columnsOfPredictor,
  predictableOf,
  slopeCount,
  withPredictor,
  withPredictorColumns,
} from "./predictors.js";
export { FAMILY_NAMES, type FamilyName, resolveFamily } from "./registry.js";
export { withCorrelation } from "./residual/correlated.js";
export type { Correlation } from "./residual/correlation.js";
export { exchangeableResiduals } from "./residual/exchangeable.js";
export { autoregressiveResiduals, exponentialResiduals } from "./residual/markov.js";
export { unstructuredResiduals } from "./residual/unstructured.js";
export { categoryCounts, conditionalLogit, multinomial } from "./sets.js";
export { type FamilyTraits, hasPoles, isLogConcaveCount, type SupportKind, traitsOf } from "./traits.js";
export { hurdle, hurdlePoisson, truncated, zeroInflated, zeroInflatedPoisson } from "./zeros.js";
