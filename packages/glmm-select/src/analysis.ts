export {
  exponentiate,
  type MarginalMean,
  type MarginalMeans,
  type MeanComparison,
  type MeansOptions,
  marginalMeans,
  type Prediction,
  predictWithErrors,
  type RatioOptions,
  type Ratios,
} from "@glmm-select/inference";
