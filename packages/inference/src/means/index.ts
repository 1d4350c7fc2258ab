export { type MarginalMean, type MarginalMeans, type MeanComparison, marginalMeans } from "./means.js";
export { MEANS_OPTIONS, type MeansOptions } from "./options.js";
export { type Prediction, predictWithErrors } from "./predictions.js";
export { describeHeld, meansSections, meansTitle } from "./sections.js";
