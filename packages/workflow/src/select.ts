import type { Data } from "@glmm-select/formula";
import { type ClassOptions, type LatentClassModel, select as selectPopulations } from "@glmm-select/mixtures";
import type { Model } from "@glmm-select/model";
import type { SelectedModel, SelectOptions } from "@glmm-select/selection";
import { withChecks } from "./checks.js";

/** Finds which of the formula's terms belong, and returns that model fitted. With `components`, each class has its own. */
export function select(formula: string, data: Data, options: SelectOptions & ClassOptions): LatentClassModel;
export function select(formula: string, data: Data, options?: SelectOptions): SelectedModel;
export function select(formula: string, data: Data, options: SelectOptions = {}): Model {
  return withChecks(selectPopulations(formula, data, options));
}
