import { refuseUnknownOptions } from "@glmm-select/core";
import { estimateDirectly } from "../../driver/direct.js";
import type { Likelihood } from "../../problem/likelihood.js";
import { estimateLinear } from "../linear/linear.js";
import { estimateStructured, isStructured } from "../linear/structured.js";
import { type RemlOptions, restrictIfAsked } from "../reml/restricted.js";
import { LaplaceObjective } from "./approximation.js";

/** Laplace's approximation, which for a normal response is exact. */
export function laplace(options: RemlOptions = {}): Likelihood {
  refuseUnknownOptions("laplace", options, ["reml", "remlMethod", "seed"]);
  const ml: Likelihood = {
    name: "laplace",
    reml: false,
    capabilities: { isLaplace: true, takesRelatedLevels: true, takesCoupledParts: true },
    estimate(problem, request = {}) {
      const isPlain = !request.penalty && request.priorSd === undefined;
      if (problem.family.normal && isPlain) return estimateLinear(problem, request, false);
      if (isStructured(problem) && isPlain) return estimateStructured(problem, request, false);
      return estimateDirectly(problem, request, () => new LaplaceObjective(problem, request.rough ? 1e-6 : 1e-12));
    },
  };
  return restrictIfAsked({ ml, isJoint: true, objective: (problem) => new LaplaceObjective(problem, 1e-16) }, options);
}
