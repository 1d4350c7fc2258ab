export { binomial } from "./binomial.js";
export { defineFamily, type FamilyDefinition } from "./define.js";
export { type Conditional, type Family, type Observations, predictorScale } from "./family.js";
export { type GaussianOptions, gaussian } from "./gaussian.js";
export type { LinkOptions } from "./links.js";
export { observationsOn } from "./observations.js";
export { poisson } from "./poisson.js";
export { resolveFamily } from "./registry.js";
