import { choose, GlmmError } from "@glmm-select/core";
import { laplace } from "./laplace-likelihood.js";
import type { Likelihood } from "./likelihood.js";

export interface LikelihoodOptions {
  readonly likelihood?: string | Likelihood;
  readonly reml?: boolean;
  /** Fixes the draws of any method that makes some. */
  readonly seed?: number | string;
}

/** The options that shape a likelihood given by name. */
export const LIKELIHOOD_SETTINGS = ["reml"] as const;

type Setting = (typeof LIKELIHOOD_SETTINGS)[number];

interface Entry {
  build(options: LikelihoodOptions): Likelihood;
  readonly reads: readonly Setting[];
}

const LIKELIHOODS: Readonly<Record<string, Entry>> = {
  laplace: { build: laplace, reads: ["reml"] },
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
