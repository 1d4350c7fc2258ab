import { refuseUnknownOptions } from "@glmm-select/core";
import { type TestOptions, testFixed } from "@glmm-select/inference";
import { extendModel, type Model } from "@glmm-select/model";
import { summary as describe } from "@glmm-select/selection";

export {
  type CompareOptions,
  type Comparison,
  type Contrast,
  type ContrastOptions,
  type ContrastTest,
  compareModels,
  confidenceIntervals,
  type Eblup,
  type EblupOptions,
  eblup,
  type FixedTests,
  type Interval,
  type IntervalOptions,
  type Intervals,
  type PredictIntervalOptions,
  type PredictionInterval,
  predictIntervals,
  type TermTests,
  type TestOptions,
  testContrast,
  testFixed,
  testTerms,
  type VarianceExplained,
  varianceExplained,
} from "@glmm-select/inference";
export {
  type Bootstrap,
  type BootstrapOptions,
  bootstrap,
  type Executor,
  type FitManyOptions,
  fitAsync,
  fitMany,
  type ModuleReference,
  type ResponseFit,
  type RunOptions,
  type SplitTest,
  type SplitTestOptions,
  type Stability,
  type StabilityOptions,
  selectAsync,
  splitTest,
  stability,
} from "@glmm-select/resampling";

export interface SummaryOptions extends TestOptions {
  /** Whether to end with the model's warnings. Default true. */
  readonly warnings?: boolean;
}

/** A fitted or selected model as text for people, with a test of each coefficient. */
export function summary(model: Model, options: SummaryOptions = {}): string {
  refuseUnknownOptions("summary", options, ["test", "warnings"]);
  const { test, warnings } = options;
  if (test === undefined && model?.fixed?.[0]?.p !== undefined) return describe(model, { warnings });
  const { fixed, zero } = testFixed(model, { test });
  return describe(extendModel(model, { fixed, zero }), { warnings });
}
