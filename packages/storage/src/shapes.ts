import { sum } from "@glmm-select/core";
import type { PartName, Recipe } from "@glmm-select/formula";
import { PART_NAMES } from "@glmm-select/formula";
import type { Rows, SavedBlock, SavedModel } from "./schema.js";

function hasShape(rows: Rows, height: number, width = rows[0]?.length): boolean {
  return rows.length === height && rows.every((row) => row.length === width);
}

/** The number of columns, or NaN if a term is malformed. */
function widthOf(terms: Recipe["fixed"]): number {
  return sum(
    terms.map((term) => (term.variables.length === term.contrasts.length ? term.positions.length : Number.NaN)),
  );
}

function isBlockShaped(
  { loadings, modes, covariances, mixture, levelRoot, levelPrecision }: SavedBlock,
  levels: number,
  size: number,
): boolean {
  if (!(hasShape(loadings, size) && hasShape(modes, levels, size) && hasShape(covariances, levels, size * size))) {
    return false;
  }
  if (levelRoot && !hasShape(levelRoot, levels)) return false;
  if (levelPrecision) {
    const { diagonal, from, to, offDiagonal } = levelPrecision;
    const isJoined = from.every((level, e) => level < levels && to[e] < levels && level !== to[e]);
    if (!isJoined || diagonal.length !== levels || to.length !== from.length || offDiagonal.length !== from.length)
      return false;
  }
  if (!mixture) return true;
  const classes = mixture.masses.length;
  const own = mixture.loadings;
  return (
    hasShape(mixture.means, classes, size) &&
    (mixture.sigmas?.length ?? classes) === classes &&
    hasShape(mixture.posterior, levels, classes) &&
    (own === null || (own.length === classes && own.every((rows) => hasShape(rows, size))))
  );
}

/** The same for what a zero part, categories or strata add. */
function firstInconsistentPart({ model, state }: SavedModel): string | null {
  const { recipe, familyParameters, responseLevels } = state;
  const listed = (name: PartName): number => (typeof model[name] === "object" ? model[name].length : 0);
  const uneven = PART_NAMES.find((name) => widthOf(recipe[name] ?? []) !== listed(name));
  if (uneven) return `state.recipe.${uneven}`;
  if (sum(PART_NAMES.map(listed)) > familyParameters.length) return "state.familyParameters";
  if (Boolean(model.residual) !== Boolean(state.series) || state.series?.visits.length !== state.series?.times.length)
    return "state.series";
  if (model.cuts && model.cuts.length !== familyParameters.length) return "model.cuts";
  if (model.family === "ordinal" && responseLevels?.length !== familyParameters.length + 2)
    return "state.responseLevels";
  if ((model.family === "conditional-logit") !== (recipe.strata !== undefined)) return "state.recipe.strata";
  if (model.family !== "multinomial") return null;
  const { predictors = 0 } = recipe;
  const isAssigned = [recipe.fixed, ...recipe.random.map(({ terms }) => terms)]
    .flat()
    .every(
      ({ positions, categories }) => categories?.length === positions.length && categories.every((c) => c < predictors),
    );
  return isAssigned && responseLevels?.length === predictors + 1 ? null : "state.recipe.predictors";
}

/** The path of the first field that disagrees with the rest of the model, or null. */
export function firstInconsistentField(saved: SavedModel): string | null {
  const { model, state } = saved;
  const { recipe, coefficients, blocks } = state;
  if (coefficients.length !== widthOf(recipe.fixed)) return "state.coefficients";
  const estimates = new Set(model.fixed.map(({ estimate }) => estimate));
  // Thresholds are listed in place of the intercept.
  const listed = coefficients.slice(Number(model.family === "ordinal"));
  if (!listed.every((value) => estimates.has(value))) return "model.fixed";
  if (model.vcov && !hasShape(model.vcov, model.fixed.length, model.fixed.length)) return "model.vcov";
  if (blocks.length !== recipe.random.length || blocks.length !== model.random.length) return "state.blocks";
  for (const [b, { levels, terms, mapSize }] of recipe.random.entries()) {
    const width = widthOf(terms);
    const size = mapSize ? 1 : width;
    const own = model.random[b];
    if (own.terms.length !== size || own.sd.length !== size || !hasShape(own.correlation, size, size)) {
      return `model.random.${b}`;
    }
    const { loadings, modes, covariances } = blocks[b];
    const isShaped = mapSize
      ? hasShape(loadings, 1, 1) && hasShape(modes, 1, width) && hasShape(covariances, 1, width)
      : isBlockShaped(blocks[b], levels.length, size);
    if (!isShaped) return `state.blocks.${b}`;
  }
  return firstInconsistentPart(saved);
}
