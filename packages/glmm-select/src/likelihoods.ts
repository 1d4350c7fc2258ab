export { type Likelihood, laplace, mcem, mcla, quadrature } from "@glmm-select/likelihoods";
