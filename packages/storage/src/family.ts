// A family is code, which a file cannot hold. It is looked up by name, or given again, and then checked.
import { GlmmError, isGlmmError } from "@glmm-select/core";
import { type Family, gaussian, resolveFamily } from "@glmm-select/families";
import type { SavedModel } from "./schema.js";

const PROBES = [0.25, 0.75];

export function probeMeans(family: Family, parameters: Float64Array): number[] {
  const own = family.hasZeroPart ? parameters.subarray(0, 1) : parameters;
  return PROBES.map((eta) => family.mean(eta, own));
}

function builtIn({ model: { family, link, sigma }, state }: SavedModel): Family | null {
  try {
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

function isSameFamily(family: Family, { model, state }: SavedModel): boolean {
  if (family.name !== model.family || family.link !== model.link) return false;
  const parameters = Float64Array.from(state.familyParameters);
  return (
    probeMeans(family, parameters).every((mean, k) => agree(mean, state.familyMeans[k])) &&
    Object.entries(family.describe(parameters)).every(([name, value]) =>
      agree(value, name === "sigma" ? Number(model.sigma) : model.familyParameters[name]),
    )
  );
}

export function restoreFamily(saved: SavedModel, given: Family | undefined): Family {
  const family = given === undefined ? builtIn(saved) : resolveFamily(given);
  if (family && isSameFamily(family, saved)) return family;
  const own = `The model's family is "${saved.model.family}" with the link "${saved.model.link}"`;
  const cause = given ? `${own}, and the one given differs from it.` : `${own}, which is not a built-in one.`;
  throw new GlmmError("unknown-family", cause, "Pass the family that it was fitted with: loadModel(text, { family }).");
}
