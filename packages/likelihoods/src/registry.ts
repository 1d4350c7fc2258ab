import { choose, GlmmError } from "@glmm-select/core";
import { laplace } from "./laplace-likelihood.js";
import type { Likelihood } from "./likelihood.js";
import { mcem } from "./monte-carlo/mcem.js";
import { type MclaOptions, mcla } from "./monte-carlo/mcla.js";
import { type NpmlOptions, npml } from "./npml/npml.js";
import { type QuadratureOptions, quadrature } from "./quadrature/quadrature.js";
import { mql, pql } from "./quasi/quasi-likelihood.js";
import { type GaussianMixtureOptions, gaussianMixture } from "./smooth/gaussian-mixture.js";

export interface LikelihoodOptions extends QuadratureOptions, MclaOptions, NpmlOptions, GaussianMixtureOptions {
  readonly likelihood?: string | Likelihood;
  /** Fixes the draws of any method that makes some. */
  readonly seed?: number | string;
}

/** The options that shape a likelihood given by name. */
export const LIKELIHOOD_SETTINGS = ["reml", "remlMethod", "nodes", "draws", "sampler", "points", "smoothing"] as const;

type Setting = (typeof LIKELIHOOD_SETTINGS)[number];

interface Entry {
  build(options: LikelihoodOptions): Likelihood;
  readonly reads: readonly Setting[];
}

const LIKELIHOODS: Readonly<Record<string, Entry>> = {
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

/** The likelihood that the options ask for. A setting that it would not read is an error. */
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
    const owners = Object.keys(LIKELIHOODS).filter((name) => LIKELIHOODS[name].reads.includes(setting));
    const cause = `The likelihood "${result.name}" does not take the option ${setting}.`;
    throw new GlmmError("unsupported", cause, `It goes with ${owners.join(", ")}, given by name.`);
  }
  return result;
}
