export { GlmmError, isGlmmError, type Progress, type Warning } from "@glmm-select/core";
export * from "./likelihoods.js";
export * from "./models.js";
export * from "./results.js";
export * from "./selection.js";
