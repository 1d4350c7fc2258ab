export {
  type Column,
  GlmmError,
  isGlmmError,
  type Progress,
  type ProgressOptions,
  type Random,
  type Response,
  type Table,
  type Warning,
} from "@glmm-select/core";
export * from "./analysis.js";
export * from "./checks.js";
export * from "./data.js";
export * from "./estimators.js";
export * from "./inference.js";
export * from "./likelihoods.js";
export * from "./mixtures.js";
export * from "./models.js";
export * from "./results.js";
export * from "./selection.js";
export * from "./summary.js";
