export { type GaussianMixtureOptions, gaussianMixture } from "@glmm-select/likelihoods";
export {
  type ClassCount,
  type ClassOptions,
  type Cluster,
  type ClusterCount,
  type Clustering,
  type ClusterOptions,
  cluster,
  type DropoutModel,
  type DropoutOptions,
  dropout,
  type LatentClass,
  type LatentClassModel,
  type MarkerSpecification,
  type PosteriorMean,
  type Sensitivity,
} from "@glmm-select/mixtures";
