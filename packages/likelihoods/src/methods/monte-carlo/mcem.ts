import { refuseUnknownOptions } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { blockCosts, type Maximum, maximize } from "@glmm-select/optimize";
import { withPrior } from "../../driver/prior.js";
import type { Likelihood } from "../../problem/likelihood.js";
import { requireCount } from "../../problem/refusals.js";
import { refinePilot } from "../integral/pilot.js";
import { CompleteData } from "./complete-data.js";
import { Sampler } from "./draws.js";
import { estimateByDraws, LEAST_DRAWS, MOST_DRAWS, type MonteCarloOptions, type Stage } from "./growth.js";

const MOST_CYCLES = 25;
/** Proximal Newton steps in an M-step. Q is a GLM's log-likelihood, and each step raises it. */
const M_STEPS = 3;
/** EM has slowed to its linear rate once a cycle gains more than this share of the one before. */
const SLOW = 0.25;
/** Or once a cycle gains less than this, which is a move of under half a standard error. */
const SMALL_GAIN = 0.1;
/** A warm step of a search starts where EM is already slow. With more parameters than this, it is too dear to try. */
const LARGE = 60;

/** One E-step and one penalized M-step. The gain is in Q, and bounds that in the penalized log-likelihood from below. */
function cycle({ integral, request, options }: Stage, x: Float64Array): { x: Float64Array; gain: number } {
  const { penalty, priorSd } = request;
  return withWorkspace(() => {
    const expectation = new CompleteData(integral, x);
    if (expectation.logLik === -Infinity) return { x, gain: 0 };
    const q = withPrior(expectation, integral.problem, priorSd);
    let before: number | undefined;
    const evaluate = (at: Float64Array, gradient: Float64Array): number => {
      const value = q.evaluate(at, gradient);
      before ??= value;
      return value;
    };
    const tolerance = Math.max(options.tolerance ?? 0, SMALL_GAIN / 100);
    const best = maximize({ ...q, evaluate }, x, { penalty, tolerance, maxIterations: M_STEPS });
    const cost = penalty
      ? penalty.multiplier(x) * (blockCosts(penalty.blocks, best.x) - blockCosts(penalty.blocks, x))
      : 0;
    return { x: best.x, gain: best.value - (before ?? 0) - cost };
  });
}

/**
 * EM while it is quick. Its rate is the share of the information that the effects hide, often above 0.95, so small
 * steps do not mean that it is near its limit: quasi-Newton steps on the same draws then go to that limit.
 */
function acceleratedEm(stage: Stage, start: Float64Array): Maximum {
  const { integral, objective, request, options } = stage;
  let [x, cycles, previous] = [start, 0, Infinity];
  const most = request.rough && request.start && start.length > LARGE ? 0 : MOST_CYCLES;
  while (cycles < most) {
    options.onIteration?.(cycles);
    cycles++;
    const next = cycle(stage, x);
    x = next.x;
    if (!(next.gain > SMALL_GAIN && next.gain < SLOW * previous)) break;
    previous = next.gain;
  }
  const maximum = refinePilot(integral.problem, request, objective, x, options);
  return { ...maximum, iterations: cycles + maximum.iterations };
}

/** Monte Carlo EM. The E-step draws by importance sampling around the mode, and the M-step takes a penalty. */
export function mcem(options: MonteCarloOptions = {}): Likelihood {
  refuseUnknownOptions("mcem", options, ["draws", "seed"]);
  const { draws, seed = 1 } = options;
  requireCount("draws", draws, LEAST_DRAWS, MOST_DRAWS);
  const method = { name: "mcem", sampler: new Sampler(seed), draws, maximize: acceleratedEm };
  return { name: "mcem", reml: false, estimate: (problem, request = {}) => estimateByDraws(problem, request, method) };
}
