import { toRows } from "@glmm-select/linalg";
import { type BlockState, type Model, stateOf } from "@glmm-select/model";
import { probeMeans } from "./family.js";
import { writeJson } from "./json.js";
import { FORMAT, type SavedBlock, type SavedModel, VERSION } from "./schema.js";

function saveBlock({
  loadings,
  modes,
  covariances,
  mixture,
  levelRoot,
  levelPrecision: sparse,
}: BlockState): SavedBlock {
  return {
    loadings: toRows(loadings),
    modes: toRows(modes),
    covariances: toRows(covariances),
    levelRoot: levelRoot && toRows(levelRoot),
    levelPrecision: sparse && {
      diagonal: [...sparse.diagonal],
      from: [...sparse.from],
      to: [...sparse.to],
      offDiagonal: [...sparse.offDiagonal],
    },
    mixture: mixture && {
      ...mixture,
      means: toRows(mixture.means),
      loadings: mixture.loadings?.map(toRows) ?? null,
      posterior: toRows(mixture.posterior),
    },
  };
}

/** The model as JSON for `loadModel`. It holds the labels of groups and levels, and none of the rows. */
export function saveModel(model: Model): string {
  const { family, familyParameters, responseLevels, recipe, coefficients, blocks, reference, series } = stateOf(model);
  const saved: SavedModel = {
    format: FORMAT,
    version: VERSION,
    model,
    state: {
      familyParameters: Array.from(familyParameters),
      familyMeans: probeMeans(family, recipe, familyParameters),
      responseLevels,
      recipe,
      series,
      coefficients: Array.from(coefficients),
      blocks: blocks.map(saveBlock),
      reference: reference?.(),
    },
  };
  return writeJson(saved);
}
