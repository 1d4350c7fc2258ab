export { compoundSymmetric } from "./correlated.js";
export { type CovarianceDefinition, defineCovariance } from "./define.js";
export { type Chain, type CovarianceForm, type CovarianceStructure, type Entry, pullBack, rescale } from "./form.js";
export { graphical } from "./graph.js";
export { type KnownCovariance, knownCovariance } from "./known.js";
export { autoregressive, ornsteinUhlenbeck } from "./markov.js";
export { cholesky, diagonal, eigen, factor, ridge } from "./patterned.js";
export type { CovarianceName } from "./registry.js";
export { COVARIANCE_NAMES, resolveCovariance } from "./registry.js";
