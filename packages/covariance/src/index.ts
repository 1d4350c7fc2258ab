export { autoregressive, compoundSymmetric } from "./correlated.js";
export { type CovarianceDefinition, defineCovariance } from "./define.js";
export { type CovarianceForm, type CovarianceStructure, type Entry, pullBack, rescale } from "./form.js";
export { type KnownCovariance, knownCovariance } from "./known.js";
export { cholesky, diagonal, eigen, factor } from "./patterned.js";
export { resolveCovariance } from "./registry.js";
