import { GlmmError } from "@glmm-select/core";
import { fromRows, withWorkspace } from "@glmm-select/linalg";
import { type Model, prepare, stateOf } from "@glmm-select/model";
import { linearRows } from "../linear/rows.js";
import { pick, sourceOf } from "../options.js";
import { kenwardRoger } from "./kenward-roger.js";
import type { Reference, TestName } from "./reference.js";
import { satterthwaite } from "./satterthwaite.js";

export interface TestOptions {
  /** By default "satterthwaite" for a Gaussian model that holds its rows, and otherwise "wald". */
  readonly test?: TestName;
}

/** Whether the response and the random effects are jointly normal. */
export function isLinear(model: Model): boolean {
  return stateOf(model).family.normal !== undefined && !model.classes;
}

export function requireLinear(model: Model, caller: string): void {
  if (isLinear(model)) return;
  const found = model.classes ? `the likelihood "${model.likelihood}"` : `${model.family} with the ${model.link} link`;
  const cause = `${caller} is for a Gaussian response with the identity link and normal effects, not for ${found}.`;
  throw new GlmmError("unsupported", cause, "Leave the option out, or use bootstrap.");
}

export function testOf(model: Model, { test }: TestOptions): TestName {
  if (test !== undefined) return pick("test", test, ["satterthwaite", "kenward-roger", "wald"]);
  return isLinear(model) && model.vcov && stateOf(model).origin?.estimate ? "satterthwaite" : "wald";
}

export function referenceOf(model: Model, test: TestName, caller: string): Reference {
  if (!model.vcov) {
    const cause = `${caller} needs standard errors, and this model has none: it is penalized, or its fit failed.`;
    throw new GlmmError("unsupported", cause, "Select with refit: true, or see the model's warnings.");
  }
  const vcov = fromRows(model.vcov);
  if (test === "wald") return { vcov, calibrate: () => ({ df: Infinity, scale: 1 }) };
  requireLinear(model, `The test "${test}"`);
  const { design, settings, estimate } = sourceOf(model, `The test "${test}"`);
  if (test === "kenward-roger" && !model.reml) {
    throw new GlmmError("unsupported", 'The test "kenward-roger" needs a REML fit.', "Fit with reml: true (--reml).");
  }
  return withWorkspace(() => {
    const { problem, fixedTransform } = prepare(design, settings);
    const data = linearRows(problem, estimate.parameters);
    if (test === "kenward-roger") return kenwardRoger(data, fixedTransform);
    return satterthwaite(data, model.reml, fixedTransform, vcov);
  });
}
