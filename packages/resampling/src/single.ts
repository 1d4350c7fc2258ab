import { refuseUnknownOptions } from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import { FIT_OPTIONS, type FitOptions, type Model } from "@glmm-select/model";
import { SELECT_OPTIONS, type SelectedModel, type SelectOptions } from "@glmm-select/selection";
import { loadOptions, type Portable } from "./modules.js";
import { collect, createJob, type RunOptions } from "./run.js";
import { type PackedModel, unpackModel } from "./tasks/model.js";

async function runOne(formula: string, data: Data, options: RunOptions, selects: boolean): Promise<Model> {
  const job = createJob("model", formula, data, options, { selects });
  const [packed] = await collect<PackedModel>(job, { count: 1, item: () => null }, options);
  return unpackModel(packed, await loadOptions(job));
}

/** `fit` on an executor. */
export async function fitAsync(
  formula: string,
  data: Data,
  options: Portable<FitOptions> & RunOptions = {},
): Promise<Model> {
  refuseUnknownOptions("fitAsync", options, [...FIT_OPTIONS, "executor"]);
  return runOne(formula, data, options, false);
}

/** `select` on an executor. */
export async function selectAsync(
  formula: string,
  data: Data,
  options: Portable<SelectOptions> & RunOptions = {},
): Promise<SelectedModel> {
  refuseUnknownOptions("selectAsync", options, [...SELECT_OPTIONS, "executor"]);
  return (await runOne(formula, data, options, true)) as SelectedModel;
}
