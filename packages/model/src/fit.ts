import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import type { Data, Design } from "@glmm-select/formula";
import { explainingErrors } from "@glmm-select/formula";
import type { EstimateRequest } from "@glmm-select/likelihoods";
import { estimateChecked, headStart } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { assembleModel } from "./assemble/assemble.js";
import { averageMaps } from "./assemble/averaged.js";
import type { Model } from "./model.js";
import type { FitOptions } from "./options.js";
import { FIT_OPTIONS } from "./options.js";
import { designFor } from "./prepare/design.js";
import { prepare } from "./prepare/prepare.js";
import { obstacleTo } from "./prepare/solver.js";
import { resolveSettings, type Settings } from "./settings.js";
import { fitFixedFactor } from "./sparse/fixed-factor.js";
import { fitSeries } from "./sparse/series.js";
import { mapCount } from "./terms/hashed.js";

/** The dense curvature of more parameters than this would take too long to factor. */
const MOST_COVARIANCE_PARAMETERS = 2000;

const isEmpty = (request: EstimateRequest): boolean => Object.values(request).every((value) => value === undefined);

/** @internal */
export function fitDesign(design: Design, settings: Settings, request: EstimateRequest = {}): Model {
  if (design.random.some((block) => mapCount(block) > 1)) {
    return averageMaps(design, settings, (one) => fitDesign(one, settings, request));
  }
  const sparse = isEmpty(request) ? fitSparse(design, settings) : null;
  return sparse ?? fitWritten(design, settings, request);
}

/** A fit that leaves a term's many indicators unwritten, or null. */
function fitSparse(design: Design, settings: Settings): Model | null {
  return fitSeries(design, settings, (own) => fitWritten(own, settings)) ?? fitFixedFactor(design, settings);
}

function fitWritten(design: Design, settings: Settings, request: EstimateRequest = {}): Model {
  return withWorkspace(() => {
    const prepared = prepare(design, settings);
    for (const [b, { form }] of prepared.problem.blocks.entries()) {
      if (form.parameterCount <= MOST_COVARIANCE_PARAMETERS) continue;
      const cause = `The covariance within "${design.random[b].group}" has ${form.parameterCount} parameters.`;
      throw new GlmmError("too-large", cause, "Use select, a low rank as in rr(x | g, d = 2), or (x || g).");
    }
    const { likelihood, family, report } = settings;
    const isPlain = isEmpty(request) && obstacleTo(design, family, likelihood) === null;
    const own = isPlain ? headStart(likelihood, prepared.problem) : request;
    const estimate = estimateChecked(likelihood, prepared.problem, { report, ...own });
    return assembleModel(prepared, estimate, settings);
  });
}

/** Fits the model that `formula` describes. */
export function fit(formula: string, data: Data, options: FitOptions = {}): Model {
  refuseUnknownOptions("fit", options, FIT_OPTIONS);
  const settings = resolveSettings(options);
  const design = designFor(formula, data, options);
  return explainingErrors(design, () => fitDesign(design, settings));
}
