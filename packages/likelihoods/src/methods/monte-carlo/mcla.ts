import { choose, refuseUnknownOptions } from "@glmm-select/core";
import { at } from "@glmm-select/linalg";
import { type Maximum, maximize } from "@glmm-select/optimize";
import type { Likelihood } from "../../problem/likelihood.js";
import { requireCount } from "../../problem/refusals.js";
import { refinePilot } from "../integral/pilot.js";
import { Sampler } from "./draws.js";
import { roughCovariance } from "./error.js";
import {
  estimateByDraws,
  LEAST_DRAWS,
  MOST_DRAWS,
  type MonteCarloMethod,
  type MonteCarloOptions,
  type Stage,
} from "./growth.js";

/** The options of `mcla`. */
export interface MclaOptions extends MonteCarloOptions {
  /** "moving" draws follow the parameters. "fixed" ones stay around the modes of a pilot fit. */
  readonly sampler?: string;
}

function withMovingDraws({ integral, objective, request, options }: Stage, start: Float64Array): Maximum {
  return refinePilot(integral.problem, request, objective, start, options);
}

function withFixedDraws({ integral, objective, options }: Stage, start: Float64Array): Maximum {
  integral.isFrozen = false;
  integral.evaluate(start, new Float64Array(start.length));
  integral.isFrozen = true;
  return maximize(objective, start, options);
}

/** Fixed draws can make a false, sharp peak, so they must also serve one standard error away in each parameter. */
function effectiveSampleNearby({ integral, objective }: Stage, x: Float64Array): number {
  const vcov = roughCovariance(objective.curvature(), x);
  let least = integral.effectiveSample;
  for (let j = 0; j < x.length; j++) {
    const moved = x.map((value, i) => value + (at(vcov, i, j) / Math.sqrt(at(vcov, j, j)) || 0));
    const isUsable = integral.evaluate(moved, new Float64Array(x.length)) > -Infinity;
    least = Math.min(least, isUsable ? integral.effectiveSample : 1);
  }
  return least;
}

const SAMPLERS: Readonly<Record<string, Pick<MonteCarloMethod, "maximize" | "effectiveSample">>> = {
  moving: { maximize: withMovingDraws },
  fixed: { maximize: withFixedDraws, effectiveSample: effectiveSampleNearby },
};

/** Monte Carlo likelihood approximation: one sample stands in for the integral at every value of the parameters. */
export function mcla(options: MclaOptions = {}): Likelihood {
  refuseUnknownOptions("mcla", options, ["draws", "sampler", "seed"]);
  const { draws, sampler = "moving", seed = 1 } = options;
  requireCount("draws", draws, LEAST_DRAWS, MOST_DRAWS);
  const method = { name: "mcla", sampler: new Sampler(seed), draws, ...choose("sampler", sampler, SAMPLERS) };
  return { name: "mcla", reml: false, estimate: (problem, request = {}) => estimateByDraws(problem, request, method) };
}
