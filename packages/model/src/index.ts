export { assembleModel } from "./assemble/assemble.js";
export { fixedContrasts } from "./assemble/coefficients.js";
export { spreadOf } from "./assemble/correlations.js";
export { describeClasses, hasSmoothDensity } from "./assemble/mixture.js";
export { CLASS_OPTIONS, componentsOption, RIVAL_OPTIONS } from "./composed-options.js";
export { conditionOf } from "./diagnostics/condition.js";
export { describeSeparation } from "./diagnostics/separation.js";
export { fit, fitDesign } from "./fit.js";
export type { FittedModel, ResidualTerm, Separation } from "./model.js";
export {
  type BlockState,
  type FixedEffect,
  type MixtureClass,
  type Model,
  type ModelState,
  type Origin,
  type RandomTerm,
  stateOf,
} from "./model.js";
export { FIT_OPTION_TABLE, FIT_OPTIONS, type FitOptions, MODEL_OPTIONS } from "./options.js";
export { type Basis, standardize, transformOf, verbatim } from "./prepare/basis.js";
export { designFor, visitTermOf } from "./prepare/design.js";
export { describeParameters, layoutOfRecipe } from "./prepare/parts.js";
export {
  aliasWarnings,
  hasIntercept,
  type Prepared,
  prepare,
  refuseRedundantTerms,
  valuesOf,
  withColumns,
} from "./prepare/prepare.js";
export { resolutionOf } from "./prepare/resolution.js";
export { bindRows, observationsOf, type Rows } from "./prepare/rows.js";
export { familyOn, residualKind, rowFamily, type SeriesShape } from "./prepare/series.js";
export { type WeightedRows, weightedRows } from "./prepare/weighted.js";
export type { DataReference } from "./reference/types.js";
export { type ClassProbabilities, classProbabilities } from "./results/class-probabilities.js";
export { type Curve, curves } from "./results/curves.js";
export * from "./results/index.js";
export { type RandomEffects, randomEffects } from "./results/random-effects.js";
export { predictSurvival, SURVIVAL_OPTIONS, type SurvivalOptions } from "./results/survival.js";
export { dispersedFamily, requireFlag, resolveSettings, type Settings } from "./settings.js";
export { extendModel, withState } from "./state.js";
export { partCoefficients, shownParts } from "./summary/parts.js";
export { describeModel, modelSections } from "./summary/summary.js";
export type { Section } from "./summary/text.js";
export { formatNumber, formatTable, sectionLines } from "./summary/text.js";
export { importance, isHashed, mapCount, type TokenImportance, withMap } from "./terms/hashed.js";
export { formOf, kindOf, structureOf, writtenRank } from "./terms/kinds.js";
export type { GraphEdges, KnownMatrix, Matrices } from "./terms/known.js";
export { knownOf } from "./terms/known.js";
