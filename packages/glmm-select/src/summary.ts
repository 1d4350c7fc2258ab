import { refuseUnknownOptions } from "@glmm-select/core";
import { describeEquations } from "@glmm-select/estimating-equations";
import { type TestOptions, testFixed } from "@glmm-select/inference";
import { type Clustering, describeMixture } from "@glmm-select/mixtures";
import { describeModel, extendModel, type Model } from "@glmm-select/model";
import { describeChoice, type SelectedModel } from "@glmm-select/selection";

export interface SummaryOptions extends TestOptions {
  /** Whether to end with the warnings. Default true. */
  readonly warnings?: boolean;
}

function withTests(model: Model, { test }: TestOptions): Model {
  if (test === undefined && model?.fixed?.[0]?.p !== undefined) return model;
  const { fixed, zero } = testFixed(model, { test });
  return extendModel(model, { fixed, zero });
}

/** A result as text for people, with a test of each coefficient. */
export function summary(result: Model | SelectedModel | Clustering, options: SummaryOptions = {}): string {
  refuseUnknownOptions("summary", options, ["test", "warnings"]);
  const isClustering = (value: typeof result): value is Clustering => Object.hasOwn(value ?? {}, "markers");
  const lines = [
    ...(isClustering(result) ? [] : [...describeModel(withTests(result, options)), ...describeEquations(result)]),
    ...describeMixture(result),
    ...("selection" in result ? describeChoice(result.selection) : []),
  ];
  const notes =
    options.warnings === false ? [] : result.warnings.map(({ code, message }) => `Warning (${code}): ${message}`);
  return [...lines, "", ...notes].join("\n").trim();
}
