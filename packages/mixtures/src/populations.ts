// `fit` and `select`, for one normal population, latent classes or a smooth density.

import { GlmmError } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { capabilitiesOf, resolveLikelihood } from "@glmm-select/likelihoods";
import {
  designFor,
  extendModel,
  type FitOptions,
  fitDesign,
  fit as fitOne,
  hasSmoothDensity,
  type Model,
  resolveSettings,
} from "@glmm-select/model";
import { resolveScorer, type SelectedModel, type SelectOptions, select as selectOne } from "@glmm-select/selection";
import { type ClassOptions, fitClasses, selectClasses } from "./classes/classes.js";
import type { LatentClassModel } from "./classes/result.js";

function hasClasses<T extends FitOptions>(options: T & Partial<ClassOptions>): options is T & ClassOptions {
  if (options.components === undefined && options.starts !== undefined) {
    throw new GlmmError("invalid-option", "starts goes with components.", "Give the number of latent classes too.");
  }
  return options.components !== undefined;
}

/** A smooth density's normals, under the name that every mixture gives its parts. */
function withComponents<M extends Model>(model: M): M {
  if (!hasSmoothDensity(model) || !model.classes) return model;
  return extendModel(model, { components: model.classes.map(({ mass, mean, sd }) => ({ weight: mass, mean, sd })) });
}

/** The terms are chosen under normal effects, because a smooth density has at most two and takes no penalty. */
function selectSmooth(formula: string, data: Data, options: SelectOptions): SelectedModel {
  const [settings, table] = [resolveSettings(options), toTable(data)];
  if (options.refit === false || resolveScorer(options.criterion).deviance === "held-out") {
    throw new GlmmError(
      "unsupported",
      `The likelihood "${settings.likelihood.name}" needs a refit.`,
      "Leave refit on, and do not cross-validate.",
    );
  }
  const { covariance = "cholesky" } = options;
  const normal = selectOne(formula, table, { ...options, covariance, likelihood: "laplace", smoothing: undefined });
  const model = fitDesign(designFor(normal.formula, table, options, normal.droppedRows), settings);
  const earlier = normal.warnings.filter(({ code }) => !model.warnings.some((own) => own.code === code));
  return withComponents(extendModel(model, { selection: normal.selection, warnings: [...earlier, ...model.warnings] }));
}

/** Fits the model that `formula` describes, or with `components` one such model in each of several latent classes. */
export function fit(formula: string, data: Data, options: FitOptions & ClassOptions): LatentClassModel;
export function fit(formula: string, data: Data, options?: FitOptions): Model;
export function fit(formula: string, data: Data, options: FitOptions & Partial<ClassOptions> = {}): Model {
  return hasClasses(options) ? fitClasses(formula, data, options) : withComponents(fitOne(formula, data, options));
}

/** Finds which of the formula's terms belong, and returns that model fitted. With `components`, each class has its own. */
export function select(formula: string, data: Data, options: SelectOptions & ClassOptions): LatentClassModel;
export function select(formula: string, data: Data, options?: SelectOptions): SelectedModel;
export function select(formula: string, data: Data, options: SelectOptions & Partial<ClassOptions> = {}): Model {
  if (hasClasses(options)) return selectClasses(formula, data, options);
  const isSmooth = capabilitiesOf(resolveLikelihood(options)).effects === "smooth";
  return (isSmooth ? selectSmooth : selectOne)(formula, data, options);
}
