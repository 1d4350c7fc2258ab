// The model that a search returns.

import { GlmmError, isGlmmError, type Warning, warning } from "@glmm-select/core";
import type { Design } from "@glmm-select/formula";
import { separatingDirections } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { assembleModel, conditionOf, describeSeparation, extendModel, fitDesign, type Model } from "@glmm-select/model";
import { solvePenalized, solveRelaxed } from "./path/penalized.js";
import type { PathStep } from "./path/walk.js";
import type { Plan } from "./plan.js";
import type { Fitted, Search } from "./search.js";
import { preparedOf } from "./space/prepared.js";
import { problemOf } from "./space/support.js";

function priorWarning(sd: number, { separation }: Model): Warning {
  const cause = separation
    ? `${describeSeparation(separation)} under maximum likelihood.`
    : "Maximum likelihood runs to extreme estimates: the chosen terms predict some rows or groups perfectly.";
  return warning(
    "separation",
    `${cause} The estimates keep a N(0, ${sd}^2) prior on the standardized coefficients and loadings.`,
  );
}

/** `attempt()`, or if that runs to infinity the same with the search's prior, and a warning. */
function finiteModel(priorSd: number | undefined, attempt: (priorSd?: number) => Model): Model {
  const model = attempt();
  const { isSeparated, hasExtremeVariance } = conditionOf(model);
  const diverges = isSeparated || hasExtremeVariance;
  if (priorSd === undefined || (model.converged && !diverges)) return model;
  const held = attempt(priorSd);
  return held.converged ? extendModel(held, { warnings: [...held.warnings, priorWarning(priorSd, model)] }) : model;
}

/** The chosen formula, fitted as `fit` would. */
export function refittedModel(design: Design, { settings }: Plan, priorSd: number | undefined): Model {
  // The formula spells these forms out, and an open rank must not fall back to the default.
  const form = settings.covariance?.(1);
  const isWritten = form?.takesRank || form?.pattern === "diagonal";
  const own = isWritten ? { ...settings, covariance: null, rank: undefined } : settings;
  try {
    return finiteModel(priorSd, (sd) => fitDesign(design, own, { priorSd: sd }));
  } catch (error) {
    if (!isGlmmError(error) || error.code !== "too-large") throw error;
    // The search is not lost: its result can be fitted another way.

    throw new GlmmError("too-large", `The search chose "${design.formula}". ${error.reason}`, error.hint);
  }
}

export function assemblePenalized({ space, write }: Search, { support, estimate }: Fitted): Model {
  return assembleModel(preparedOf(space, support, write(support)), estimate, space.plan.settings, true);
}

/** An adaptive weight vanishes as its pilot estimate runs to infinity, so such a penalty holds nothing back. */
function withSeparation({ space }: Search, fitted: Fitted): Fitted {
  const divergent = withWorkspace(() => separatingDirections(problemOf(space, fitted.support)));
  return divergent ? { ...fitted, estimate: { ...fitted.estimate, divergent } } : fitted;
}

/** The penalized estimates at one step of the path, converged in full. */
export function shrunkenModel(search: Search, { unrelaxed, lambdas, share }: PathStep): Model {
  return finiteModel(search.priorSd, (priorSd) => {
    const exact = solvePenalized(search, unrelaxed, lambdas, { priorSd });
    const fitted = solveRelaxed(search, exact, lambdas, share, { priorSd });
    const isOpen = priorSd === undefined && search.space.plan.penalty.adaptive;
    return assemblePenalized(search, isOpen ? withSeparation(search, fitted) : fitted);
  });
}
