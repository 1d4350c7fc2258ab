// A family is code, which a file cannot hold. It is looked up by name, or given again, and then checked.

import { GlmmError, isGlmmError } from "@glmm-select/core";
import { type Family, gaussian, piecewiseExponential, resolveFamily, withCorrelation } from "@glmm-select/families";
import type { Recipe } from "@glmm-select/formula";
import { describeParameters, dispersedFamily, layoutOfRecipe, residualKind, rowFamily } from "@glmm-select/model";
import type { SavedModel } from "./schema.js";

const PROBES = [0.25, 0.75];

export function probeMeans(family: Family, recipe: Recipe, parameters: Float64Array): number[] {
  const own = parameters.subarray(0, layoutOfRecipe(recipe, family, parameters.length).own);
  return PROBES.map((eta) => family.mean(eta, own));
}

function builtIn({ model: { family, link, sigma, cuts }, state }: SavedModel): Family | null {
  try {
    if (cuts) return piecewiseExponential({ cuts });
    const isSigmaKnown = family === "gaussian" && sigma !== null && state.familyParameters.length === 0;
    return isSigmaKnown ? gaussian({ link, sigma }) : resolveFamily(family, link);
  } catch (error) {
    if (isGlmmError(error)) return null;
    throw error;
  }
}

function agree(actual: number | undefined, saved: number): boolean {
  return Object.is(actual, saved) || Math.abs(Number(actual) - saved) <= 1e-9 * Math.abs(saved);
}

/** The family in the form that the fit gave it. */
function asFitted(family: Family, { model: { cuts }, state: { recipe, series } }: SavedModel): Family {
  if (cuts && family.adapt) return { ...piecewiseExponential({ cuts }), name: family.name };
  const own = recipe.dispersion || series ? dispersedFamily(family) : family;
  return series ? rowFamily(withCorrelation(own, residualKind(series.structure).correlation(series))) : own;
}

function hasParameters(family: Family, { state: { recipe, familyParameters } }: SavedModel): boolean {
  const { own, parts } = layoutOfRecipe(recipe, family, familyParameters.length);
  return own === (family.parameterCount ?? own) && parts.every(({ places }) => places[0] < own);
}

function isSameFamily(family: Family, saved: SavedModel): boolean {
  const { model, state } = saved;
  if (family.name !== model.family || family.link !== model.link) return false;
  const parameters = Float64Array.from(state.familyParameters);
  return (
    hasParameters(family, saved) &&
    probeMeans(family, state.recipe, parameters).every((mean, k) => agree(mean, state.familyMeans[k])) &&
    Object.entries(describeParameters(state.recipe, family, parameters)).every(([name, value]) =>
      agree(value, name === "sigma" ? Number(model.sigma) : model.familyParameters[name]),
    )
  );
}

export function restoreFamily(saved: SavedModel, given: Family | undefined): Family {
  const plain = given === undefined ? builtIn(saved) : resolveFamily(given);
  const family = plain && asFitted(plain, saved);
  if (family && isSameFamily(family, saved)) return family;
  const own = `The model's family is "${saved.model.family}" with the link "${saved.model.link}"`;
  const cause = given ? `${own}, and the one given differs from it.` : `${own}, which is not a built-in one.`;
  throw new GlmmError("unknown-family", cause, "Pass the family that it was fitted with: loadModel(text, { family }).");
}
