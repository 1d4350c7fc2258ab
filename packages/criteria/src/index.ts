export type { BlockSize, Choice, Criterion, ModelSize } from "./criterion.js";
export { aic, bic, extendedBic, hybridBic } from "./information.js";
export { resolveCriterion } from "./registry.js";
