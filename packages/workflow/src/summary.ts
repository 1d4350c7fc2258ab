import { refuseUnknownOptions } from "@glmm-select/core";
import { equationSections } from "@glmm-select/estimating-equations";
import { type TestOptions, testFixed } from "@glmm-select/inference";
import { type Clustering, mixtureSections } from "@glmm-select/mixtures";
import type { Section } from "@glmm-select/model";
import { extendModel, type Model, modelSections, sectionLines } from "@glmm-select/model";
import { choiceSections, type SelectedModel } from "@glmm-select/selection";

export interface SummaryOptions extends TestOptions {
  /** Whether to end with the warnings. Default true. */
  readonly warnings?: boolean;
}

function withTests(model: Model, { test }: TestOptions): Model {
  if (test === undefined && model?.fixed?.[0]?.p !== undefined) return model;
  const { fixed, zero } = testFixed(model, { test });
  return extendModel(model, { fixed, zero });
}

/** Everything that a result has to show, with a test of each coefficient. Text and HTML only render these. */
export function summarySections(result: Model | SelectedModel | Clustering, options: TestOptions = {}): Section[] {
  const isClustering = (value: typeof result): value is Clustering => Object.hasOwn(value ?? {}, "markers");
  return [
    ...(isClustering(result) ? [] : [...modelSections(withTests(result, options)), ...equationSections(result)]),
    ...mixtureSections(result),
    ...("selection" in result ? choiceSections(result.selection) : []),
  ];
}

/** A result as text for people, with a test of each coefficient. */
export function summary(result: Model | SelectedModel | Clustering, options: SummaryOptions = {}): string {
  refuseUnknownOptions("summary", options, ["test", "warnings"]);
  const lines = sectionLines(summarySections(result, options));
  const notes =
    options.warnings === false ? [] : result.warnings.map(({ code, message }) => `Warning (${code}): ${message}`);
  return [...lines, "", ...notes].join("\n").trim();
}
