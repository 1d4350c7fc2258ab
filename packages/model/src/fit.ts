import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import type { Data, Design } from "@glmm-select/formula";
import type { EstimateRequest } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { assembleModel } from "./assemble.js";
import { averageMaps } from "./averaged.js";
import { designFor } from "./design.js";
import { mapCount } from "./hashed.js";
import type { Model } from "./model.js";
import { prepare } from "./prepare.js";
import { FIT_OPTIONS, type FitOptions, resolveSettings, type Settings } from "./settings.js";

/** The dense curvature of more parameters than this would take too long to factor. */
const MOST_COVARIANCE_PARAMETERS = 2000;

export function fitDesign(design: Design, settings: Settings, request: EstimateRequest = {}): Model {
  if (design.random.some((block) => mapCount(block) > 1)) {
    return averageMaps(design, settings, (one) => fitDesign(one, settings, request));
  }
  return withWorkspace(() => {
    const prepared = prepare(design, settings);
    for (const [b, { form }] of prepared.problem.blocks.entries()) {
      if (form.parameterCount <= MOST_COVARIANCE_PARAMETERS) continue;
      const cause = `The covariance within "${design.random[b].group}" has ${form.parameterCount} parameters.`;
      throw new GlmmError("too-large", cause, "Use select, a low rank as in rr(x | g, d = 2), or (x || g).");
    }
    const estimate = settings.likelihood.estimate(prepared.problem, { report: settings.report, ...request });
    return assembleModel(prepared, estimate, settings);
  });
}

/** Fits the model that `formula` describes. */
export function fit(formula: string, data: Data, options: FitOptions = {}): Model {
  refuseUnknownOptions("fit", options, FIT_OPTIONS);
  const settings = resolveSettings(options);
  return fitDesign(designFor(formula, data, options), settings);
}
