import type { OptionsOf } from "@glmm-select/core";
import { GlmmError } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import { type Dense, fromRows, withWorkspace } from "@glmm-select/linalg";
import { conditionOf, type Model, oneOf, prepare, stateOf } from "@glmm-select/model";
import { type LinearRows, linearRows } from "../linear/rows.js";
import { streamedRows } from "../linear/streamed.js";
import { type Source, sourceOf } from "../options.js";
import { robustReference } from "../robust/reference.js";
import { averagedSensitivities } from "./average-information.js";
import { kenwardRoger } from "./kenward-roger.js";
import type { Reference, TestName } from "./reference.js";
import { TEST_NAMES, type TEST_OPTIONS } from "./reference.js";
import { satterthwaite, sensitivities } from "./satterthwaite.js";
import { structuredReference } from "./structured.js";

/** The options of `testFixed`. */
export interface TestOptions extends OptionsOf<typeof TEST_OPTIONS> {}

/** Whether the response and the random effects are jointly normal. */
export function isLinear(model: Model): boolean {
  return stateOf(model).family.normal !== undefined && !model.classes;
}

/** Whether that is so, and the residuals differ in variance or are correlated. */
export function hasStructuredResiduals(model: Model): boolean {
  const { family, recipe, series } = stateOf(model);
  const { exponential, support } = traitsOf(family);
  const isNormal = support === "real" && exponential?.isCanonical === true && !model.classes;
  return isNormal && Boolean(recipe.dispersion || series) && !recipe.random.some(({ part }) => part);
}

export function requireLinear(model: Model, caller: string): void {
  if (isLinear(model)) return;
  const found = model.classes ? `the likelihood "${model.likelihood}"` : `${model.family} with the ${model.link} link`;
  const cause = `${caller} is for a Gaussian response with the identity link and normal effects, not for ${found}.`;
  throw new GlmmError("unsupported", cause, "Leave the option out, or use bootstrap.");
}

export function testOf(model: Model, { test }: TestOptions): TestName {
  if (test !== undefined) return oneOf("test", test, TEST_NAMES);
  const isExact =
    hasStructuredResiduals(model) &&
    capabilitiesOf(stateOf(model).origin?.settings.likelihood ?? { name: "" }).isLaplace;
  return (isLinear(model) || isExact) && model.vcov && stateOf(model).origin?.estimate ? "satterthwaite" : "wald";
}

/** From this many rows, the tests take the shortcuts that keep them well below the cost of the fit. */
const LONG = 20_000;

function preparedRows({ design, settings, estimate }: Source): { data: LinearRows; transform: Dense } {
  const { problem, fixedTransform } = prepare(design, settings);
  return { data: linearRows(problem, estimate.parameters), transform: fixedTransform };
}

export function referenceOf(model: Model, test: TestName, caller: string): Reference {
  if (!model.vcov) {
    const cause = `${caller} needs standard errors, and this model has none: it is penalized, or its fit failed.`;
    throw new GlmmError("unsupported", cause, "Select with refit: true, or see the model's warnings.");
  }
  const vcov = fromRows(model.vcov);
  if (test === "wald") return { vcov, calibrate: () => ({ df: Infinity, scale: 1 }) };
  if (test === "robust") return robustReference(model);
  if (!hasStructuredResiduals(model)) requireLinear(model, `The test "${test}"`);
  const source = sourceOf(model, `The test "${test}"`);
  if (test === "kenward-roger" && !model.reml) {
    throw new GlmmError("unsupported", 'The test "kenward-roger" needs a REML fit.', "Fit with reml: true (--reml).");
  }
  return withWorkspace(() => {
    if (hasStructuredResiduals(model)) return structuredReference(source, test === "kenward-roger", vcov);
    const isLong = model.nobs >= LONG;
    const { data, transform } = (isLong && streamedRows(model, source)) || preparedRows(source);
    if (test === "kenward-roger") return kenwardRoger(data, transform);
    const isInterior = !conditionOf(model).isOnBoundary;
    const averaged = isLong && isInterior ? averagedSensitivities(data, model.reml) : null;
    return satterthwaite(averaged ?? sensitivities(data, model.reml), transform, vcov);
  });
}
