import { choose, GlmmError } from "@glmm-select/core";
import { laplace } from "./methods/laplace/laplace.js";
import { mcem } from "./methods/monte-carlo/mcem.js";
import { mcla } from "./methods/monte-carlo/mcla.js";
import { npml } from "./methods/npml/npml.js";
import { quadrature } from "./methods/quadrature/quadrature.js";
import { mql, pql } from "./methods/quasi/quasi-likelihood.js";
import { gaussianMixture } from "./methods/smooth/gaussian-mixture.js";
import type { LikelihoodName, LikelihoodOptions } from "./options.js";
import { LIKELIHOOD_NAMES } from "./options.js";
import type { Likelihood } from "./problem/likelihood.js";

/** The options that shape a likelihood given by name. @internal */
export const LIKELIHOOD_SETTINGS = ["reml", "remlMethod", "nodes", "draws", "sampler", "points", "smoothing"] as const;

type Setting = (typeof LIKELIHOOD_SETTINGS)[number];

interface Entry {
  build(options: LikelihoodOptions): Likelihood;
  readonly reads: readonly Setting[];
}

const LIKELIHOODS: Readonly<Record<LikelihoodName, Entry>> = {
  laplace: {
    build: ({ reml, remlMethod, seed }) => laplace({ reml, remlMethod, seed }),
    reads: ["reml", "remlMethod"],
  },
  quadrature: {
    build: ({ nodes, reml, remlMethod, seed }) => quadrature({ nodes, reml, remlMethod, seed }),
    reads: ["nodes", "reml", "remlMethod"],
  },
  pql: { build: ({ reml }) => pql({ reml }), reads: ["reml"] },
  mql: { build: ({ reml }) => mql({ reml }), reads: ["reml"] },
  npml: { build: ({ points }) => npml({ points }), reads: ["points"] },
  "gaussian-mixture": { build: ({ smoothing }) => gaussianMixture({ smoothing }), reads: ["smoothing"] },
  mcem: { build: ({ draws, seed }) => mcem({ draws, seed }), reads: ["draws"] },
  mcla: { build: ({ draws, sampler, seed }) => mcla({ draws, sampler, seed }), reads: ["draws", "sampler"] },
};

/** The likelihood that the options ask for. A setting that it would not read is an error. @internal */
export function resolveLikelihood(options: LikelihoodOptions): Likelihood {
  const { likelihood = "laplace" } = options;
  const entry: Entry =
    typeof likelihood === "string"
      ? choose("likelihood", likelihood, LIKELIHOODS)
      : { build: () => likelihood, reads: [] };
  const result = entry.build(options);
  if (typeof result?.estimate !== "function") {
    throw new GlmmError("invalid-option", "The likelihood is not a name or a likelihood.", 'Try "laplace".');
  }
  for (const setting of LIKELIHOOD_SETTINGS) {
    if (options[setting] === undefined || options[setting] === false || entry.reads.includes(setting)) continue;
    const owners = LIKELIHOOD_NAMES.filter((name) => LIKELIHOODS[name].reads.includes(setting));
    const cause = `The likelihood "${result.name}" does not take the option ${setting}.`;
    throw new GlmmError("unsupported", cause, `It goes with ${owners.join(", ")}, given by name.`);
  }
  return result;
}
