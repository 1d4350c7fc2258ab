import type { Data } from "@glmm-select/formula";
import { type ClassOptions, fit as fitPopulations, type LatentClassModel } from "@glmm-select/mixtures";
import type { FittedModel } from "@glmm-select/model";
import { type FitOptions, type Model, rememberData } from "@glmm-select/model";
import { withDispersionCheck } from "./checks.js";

/** Fits the model that `formula` describes, or with `components` one such model in each of several latent classes. */
export function fit(formula: string, data: Data, options: FitOptions & ClassOptions): LatentClassModel;
export function fit(formula: string, data: Data, options?: FitOptions): FittedModel;
export function fit(formula: string, data: Data, options: FitOptions = {}): Model {
  return withDispersionCheck(rememberData(fitPopulations(formula, data, options), data));
}
