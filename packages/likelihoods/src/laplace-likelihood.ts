import { GlmmError } from "@glmm-select/core";
import { estimateDirectly } from "./direct.js";
import { LaplaceObjective } from "./laplace.js";
import type { Likelihood } from "./likelihood.js";
import { estimateLinear } from "./linear.js";

/** Laplace's approximation, which for a normal response is exact. */
export function laplace({ reml = false }: { readonly reml?: boolean } = {}): Likelihood {
  return {
    name: "laplace",
    reml,
    estimate(problem, request = {}) {
      const isPlain = !request.penalty && request.priorSd === undefined;
      if (problem.family.normal && isPlain) return estimateLinear(problem, request, reml);
      if (reml) {
        throw new GlmmError("unsupported", "REML needs a Gaussian response and no penalty.", "Leave out reml.");
      }
      return estimateDirectly(problem, request, () => new LaplaceObjective(problem, request.rough ? 1e-6 : 1e-12));
    },
  };
}
