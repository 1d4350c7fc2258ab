export { type Likelihood, laplace, mcem, mcla, mql, npml, pql, quadrature } from "@glmm-select/likelihoods";
export { type ClassProbabilities, classProbabilities } from "@glmm-select/model";
