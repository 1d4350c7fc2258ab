export { termEffects } from "./effects.js";
export { type MarginalMean, type MarginalMeans, type MeanComparison, marginalMeans, spellLevel } from "./means.js";
export { MEANS_OPTIONS, type MeansOptions } from "./options.js";
export { type Prediction, predictWithErrors } from "./predictions.js";
export { describeHeld, meansSections, meansTitle } from "./sections.js";
