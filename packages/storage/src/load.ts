import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import type { Family } from "@glmm-select/families";
import type { SparsePrecision } from "@glmm-select/linalg";
import { analyzePrecision, fromRows } from "@glmm-select/linalg";
import { type BlockState, type Model, withState } from "@glmm-select/model";
import { restoreFamily } from "./family.js";
import { readJson } from "./json.js";
import type { SavedPrecision } from "./schema.js";
import { FORMAT, firstInvalidField, type SavedBlock, type SavedModel, VERSION } from "./schema.js";
import { firstInconsistentField } from "./shapes.js";

/** The options of `loadModel`. */
export interface LoadOptions {
  /** The family that the model was fitted with, if it is not a built-in one. */
  readonly family?: Family;
}

function refuse(cause: string): never {
  throw new GlmmError("invalid-model", cause, "Save the model again, with saveModel or --save.");
}

function readSaved(text: string): SavedModel {
  let value: Partial<Record<keyof SavedModel, unknown>> | null;
  try {
    value = readJson(text) as typeof value;
  } catch {
    refuse("The saved model is not JSON text, or is cut short.");
  }
  if (value?.format !== FORMAT) refuse("This JSON is not a saved model.");
  if (typeof value.version === "number" && value.version > VERSION) {
    const cause = `The model was saved in version ${value.version} of the format, and this release reads ${VERSION}.`;
    throw new GlmmError("invalid-model", cause, "Update glmm-select.");
  }
  const field = firstInvalidField(value) ?? firstInconsistentField(value as SavedModel);
  if (field !== null) refuse(`The saved model is damaged at ${field}.`);
  return value as SavedModel;
}

function loadPrecision({ diagonal, from, to, offDiagonal }: SavedPrecision): SparsePrecision {
  const found = analyzePrecision({
    diagonal: Float64Array.from(diagonal),
    from: Int32Array.from(from),
    to: Int32Array.from(to),
    offDiagonal: Float64Array.from(offDiagonal),
  });
  return typeof found === "string" ? refuse("The saved model is damaged at a precision.") : found.precision;
}

function loadBlock({ loadings, modes, covariances, mixture, levelRoot, levelPrecision }: SavedBlock): BlockState {
  return {
    loadings: fromRows(loadings),
    modes: fromRows(modes),
    covariances: fromRows(covariances),
    ...(levelRoot && { levelRoot: fromRows(levelRoot) }),
    ...(levelPrecision && { levelPrecision: loadPrecision(levelPrecision) }),
    ...(mixture && {
      mixture: {
        ...mixture,
        means: fromRows(mixture.means),
        loadings: mixture.loadings?.map(fromRows) ?? null,
        posterior: fromRows(mixture.posterior),
      },
    }),
  };
}

/** The model that `saveModel` wrote. It predicts exactly as it did. */
export function loadModel(text: string, options: LoadOptions = {}): Model {
  refuseUnknownOptions("loadModel", options, ["family"]);
  const saved = readSaved(text);
  const { familyParameters, responseLevels, recipe, coefficients, blocks, reference, series } = saved.state;
  return withState(saved.model, {
    family: restoreFamily(saved, options.family),
    familyParameters: Float64Array.from(familyParameters),
    responseLevels,
    recipe,
    ...(series && { series }),
    coefficients: Float64Array.from(coefficients),
    blocks: blocks.map(loadBlock),
    ...(reference && { reference: () => reference }),
    origin: null,
  });
}
