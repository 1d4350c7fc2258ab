export { type Likelihood, laplace } from "@glmm-select/likelihoods";
