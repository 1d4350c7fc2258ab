// The model that a search returns.
import { GlmmError, isGlmmError, type Warning, warning } from "@glmm-select/core";
import type { Design } from "@glmm-select/formula";
import { assembleModel, extendModel, fitDesign, type Model, transformOf, withColumns } from "@glmm-select/model";
import { solvePenalized, solveRelaxed } from "./path/penalized.js";
import type { PathStep } from "./path/walk.js";
import type { Plan } from "./plan.js";
import type { Fitted, Search } from "./search.js";
import { problemOf } from "./space/support.js";

function priorWarning(sd: number): Warning {
  const message = `Maximum likelihood runs to extreme estimates: the chosen terms predict some rows or groups perfectly. The estimates keep a N(0, ${sd}^2) prior on the standardized coefficients and loadings.`;
  return warning("separation", message);
}

/** `attempt()`, or if that runs to infinity the same with the search's prior, and a warning. */
function finiteModel(priorSd: number | undefined, attempt: (priorSd?: number) => Model): Model {
  const model = attempt();
  const diverges = model.warnings.some(({ code }) => code === "separation" || code === "extreme-variance");
  if (priorSd === undefined || (model.converged && !diverges)) return model;
  const held = attempt(priorSd);
  return held.converged ? extendModel(held, { warnings: [...held.warnings, priorWarning(priorSd)] }) : model;
}

/** The chosen formula, fitted as `fit` would. */
export function refittedModel(design: Design, { settings }: Plan, priorSd: number | undefined): Model {
  // The formula spells these forms out, and an open rank must not fall back to the default.
  const isWritten = ["factor", "diagonal"].includes(settings.covariance?.(1).name ?? "");
  const own = isWritten ? { ...settings, covariance: null, rank: undefined } : settings;
  try {
    return finiteModel(priorSd, (sd) => fitDesign(design, own, { priorSd: sd }));
  } catch (error) {
    if (!isGlmmError(error) || error.code !== "too-large") throw error;
    // The search is not lost: its result can be fitted another way.
    const cause = error.message.slice(0, -error.hint.length).trim();
    throw new GlmmError("too-large", `The search chose "${design.formula}". ${cause}`, error.hint);
  }
}

export function assemblePenalized({ space, write }: Search, { support, estimate }: Fitted): Model {
  const { design, fixed, blocks, rows, plan } = space;
  const prepared = {
    design: {
      ...design,
      formula: write(support),
      fixed: withColumns(
        design.fixed,
        support.fixedColumns.map((column) => fixed.kept[column]),
      ),
      random: support.blocks.map(({ block, columns }) => {
        const { design: own, basis } = blocks[block];
        return {
          ...own,
          terms: withColumns(
            own.terms,
            columns.map((column) => basis.kept[column]),
          ),
        };
      }),
      warnings: [],
    },
    problem: problemOf(space, support),
    order: rows.order,
    fixedTransform: transformOf(fixed, support.fixedColumns),
    randomTransforms: support.blocks.map(({ block, columns }) => transformOf(blocks[block].basis, columns)),
  };
  return assembleModel(prepared, estimate, plan.settings, true);
}

/** The penalized estimates at one step of the path, converged in full. */
export function shrunkenModel(search: Search, { unrelaxed, levels, share }: PathStep): Model {
  return finiteModel(search.priorSd, (priorSd) => {
    const exact = solvePenalized(search, unrelaxed, levels, { priorSd });
    return assemblePenalized(search, solveRelaxed(search, exact, levels, share, { priorSd }));
  });
}
