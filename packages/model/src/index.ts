export { assembleModel } from "./assemble.js";
export { type Basis, standardize, transformOf, verbatim } from "./basis.js";
export { type ClassProbabilities, classProbabilities } from "./class-probabilities.js";
export { type Curve, curves } from "./curves.js";
export { designFor } from "./design.js";
export { fit, fitDesign } from "./fit.js";
export { importance, isHashed, mapCount, type TokenImportance, withMap } from "./hashed.js";
export type { GraphEdges, KnownMatrix, Matrices } from "./known.js";
export { describeClasses } from "./mixture.js";
export {
  type BlockState,
  extendModel,
  type FixedEffect,
  type MixtureClass,
  type Model,
  type ModelState,
  type Origin,
  type RandomTerm,
  stateOf,
  withState,
} from "./model.js";
export {
  aliasWarnings,
  hasIntercept,
  type Prepared,
  prepare,
  refuseRedundantTerms,
  valuesOf,
  withColumns,
} from "./prepare.js";
export { type RandomEffects, randomEffects } from "./random-effects.js";
export { resolutionOf } from "./resolution.js";
export * from "./results/index.js";
export { bindRows, observationsOf, type Rows } from "./rows.js";
export { FIT_OPTIONS, type FitOptions, requireFlag, resolveSettings, type Settings } from "./settings.js";
export { spreadOf } from "./spread.js";
export { formOf } from "./structures.js";
export { describeModel } from "./summary.js";
export { formatNumber, formatTable } from "./text.js";
export { type WeightedRows, weightedRows } from "./weighted.js";
