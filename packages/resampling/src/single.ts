import type { Data } from "@glmm-select/formula";
import type { ClassOptions, LatentClassModel } from "@glmm-select/mixtures";
import {
  CLASS_OPTIONS,
  FIT_OPTIONS,
  type FitOptions,
  type Model,
  RIVAL_OPTIONS,
  rememberData,
} from "@glmm-select/model";
import { SELECT_OPTIONS, type SelectedModel, type SelectOptions } from "@glmm-select/selection";
import type { WholeSelectOptions, WhollySelectedModel } from "@glmm-select/workflow";
import { loadOptions, type Portable } from "./modules.js";
import { checkRunOptions, collect, createJob, type RunOptions } from "./run.js";
import { type PackedModel, unpackModel } from "./tasks/model.js";

const CLASSES = Object.keys(CLASS_OPTIONS);

async function runOne(formula: string, data: Data, options: RunOptions, selects: boolean): Promise<Model> {
  const job = createJob("model", formula, data, options, { selects });
  const [packed] = await collect<PackedModel>(job, { count: 1, item: () => null }, options);
  return rememberData(unpackModel(packed, await loadOptions(job)), data);
}

/** `fit` on an executor. */
export function fitAsync(
  formula: string,
  data: Data,
  options: Portable<FitOptions> & ClassOptions & RunOptions,
): Promise<LatentClassModel>;
export function fitAsync(formula: string, data: Data, options?: Portable<FitOptions> & RunOptions): Promise<Model>;
export async function fitAsync(
  formula: string,
  data: Data,
  options: Portable<FitOptions> & Partial<ClassOptions> & RunOptions = {},
): Promise<Model> {
  checkRunOptions("fitAsync", options, [...FIT_OPTIONS, ...CLASSES], {});
  return runOne(formula, data, options, false);
}

/** `select` on an executor. */
export function selectAsync(
  formula: string,
  data: Data,
  options: Portable<SelectOptions> & ClassOptions & RunOptions,
): Promise<LatentClassModel>;
export function selectAsync(
  formula: string,
  data: Data,
  options?: Portable<WholeSelectOptions> & RunOptions,
): Promise<WhollySelectedModel>;
export function selectAsync(
  formula: string,
  data: Data,
  options?: Portable<SelectOptions> & RunOptions,
): Promise<SelectedModel>;
export async function selectAsync(
  formula: string,
  data: Data,
  options: Portable<WholeSelectOptions> & RunOptions = {},
): Promise<Model> {
  checkRunOptions("selectAsync", options, [...SELECT_OPTIONS, ...CLASSES, ...Object.keys(RIVAL_OPTIONS)], {});
  return runOne(formula, data, options, true);
}
