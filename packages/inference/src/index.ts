export { type AdjustedErrors, type AdjustOptions, adjustErrors } from "./adjusted-errors.js";
export * from "./checks/index.js";
export { type VarianceExplained, varianceExplained } from "./explained.js";
export {
  confidenceIntervals,
  INTERVAL_OPTIONS,
  type Interval,
  type IntervalOptions,
  type Intervals,
  parameterOf,
} from "./intervals/confidence.js";
export {
  EBLUP_OPTIONS,
  type Eblup,
  type EblupOptions,
  eblup,
  PREDICT_INTERVAL_OPTIONS,
  type PredictIntervalOptions,
  type PredictionInterval,
  predictIntervals,
} from "./intervals/prediction.js";
export type { PredictionError } from "./linear/prediction-error.js";
export * from "./means/index.js";
export { LEVEL_OPTIONS } from "./options.js";
export {
  EXPONENTIATE_OPTIONS,
  exponentiate,
  type RatioOptions,
  type Ratios,
  ratioNameOf,
  ratioSection,
} from "./ratios.js";
export type { TestOptions } from "./tests/choose.js";
export { type CompareOptions, type Comparison, compareModels } from "./tests/compare.js";
export { type FixedTests, type TestedEffect, testFixed, withLimits } from "./tests/fixed.js";
export {
  type Contrast,
  type ContrastOptions,
  type ContrastTest,
  type JointTest,
  TERM_OPTIONS,
  type TermOptions,
  type TermTests,
  testContrast,
  testTerms,
} from "./tests/joint.js";
export type { TestName } from "./tests/reference.js";
export { TEST_OPTIONS } from "./tests/reference.js";
export { TEST_TITLES } from "./tests/titles.js";
