// What MCEM and MCLA share: a sample that grows until the Monte Carlo error is small beside the standard errors.
import { GlmmError, type Warning, warning } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import type { MaximizeOptions, Maximum } from "@glmm-select/optimize";
import { concludeEstimate, plainSeparation, refuseStart, searchOptions } from "../../driver/direct.js";
import { hasExtremeVariance } from "../../driver/extreme.js";
import { type Posterior, withPrior } from "../../driver/prior.js";
import type { Estimate, EstimateRequest } from "../../problem/likelihood.js";
import { type Problem, pack, unpack } from "../../problem/problem.js";
import { IntegralObjective } from "../integral/integral-objective.js";
import { pilotFit } from "../integral/pilot.js";
import { laplace } from "../laplace/laplace.js";
import type { Sampler } from "./draws.js";
import { drawnCovariance, noiseAt, relativeErrorOf, roughCovariance } from "./error.js";

/** The options of a likelihood that draws. */
export interface MonteCarloOptions {
  /** By default they grow until the Monte Carlo error is about 1% of each standard error. */
  readonly draws?: number;
  /** The same seed gives the same draws. */
  readonly seed?: number | string;
}

export interface Stage {
  readonly integral: IntegralObjective;
  /** `integral` with the prior. */
  readonly objective: Posterior;
  readonly request: EstimateRequest;
  readonly options: MaximizeOptions;
}

export interface MonteCarloMethod {
  readonly name: string;
  readonly sampler: Sampler;
  readonly draws: number | undefined;
  /** Maximizes on one sample, and leaves the objective evaluated at the maximum. */
  maximize(stage: Stage, start: Float64Array): Maximum;
  /** Where the effective sample at the maximum does not tell the whole story. */
  effectiveSample?(stage: Stage, x: Float64Array): number;
}

export const LEAST_DRAWS = 32;
export const MOST_DRAWS = 1e7;
const BATCHES = 16;
const FIRST_DRAWS = 512;
const SEARCH_DRAWS = 64;
const MOST_SEARCH_DRAWS = 256;
/** The Monte Carlo error, as a share of the standard error, that is aimed for and that earns a warning. */
const TARGET = 0.01;
const TOO_NOISY = 0.05;
const LEAST_EFFECTIVE_SAMPLE = 100;
/** Rows times draws times parameters beyond which the sample does not grow unasked: some tens of seconds. */
const MOST_WORK = 3e8;
/** What a draw costs before any row is visited, in rows. */
const DRAW_OVERHEAD = 100;
/** Effects times draws, which are held in memory. */
const MOST_NUMBERS = 2 ** 26;
/** The gain at which a fit of n parameters ends: it leaves each about 0.1% of a standard error from the maximum. */
const toleranceFor = (n: number): number => 2e-8 * Math.max(5, n) ** 2;

function sampleWarnings(effectiveSample: number, relativeError: number, draws: number): Warning[] {
  if (effectiveSample < LEAST_EFFECTIVE_SAMPLE) {
    const message = `The ${draws} draws count for only ${Math.floor(effectiveSample)} in one of the integrals, so the estimates are unreliable and the standard errors are withheld. Raise draws, or use the likelihood "laplace".`;
    return [warning("small-effective-sample", message)];
  }
  if (relativeError <= TOO_NOISY) return [];
  const message = `With ${draws} draws the Monte Carlo error is up to ${Math.round(100 * relativeError)}% of a standard error. Raise draws.`;
  return [warning("monte-carlo-error", message)];
}

export function estimateByDraws(problem: Problem, request: EstimateRequest, method: MonteCarloMethod): Estimate {
  // Laplace's approximation is then exact, and any draws would only return it.
  if (problem.family.normal || problem.blocks.length === 0) return laplace().estimate(problem, request);
  const { rough, report } = request;
  const { sampler, draws } = method;
  const pilot = pilotFit(problem, request);
  let start = pack(pilot);
  return withWorkspace(() => {
    const searchDraws = Math.min(draws ?? SEARCH_DRAWS, MOST_SEARCH_DRAWS);
    const integral = new IntegralObjective(problem, (domain) => sampler.sample(domain, searchDraws, 1), rough);
    const objective = withPrior(integral, problem, request.priorSd);
    let steps = 0;
    const options = {
      ...searchOptions(request),
      ...(!rough && { tolerance: toleranceFor(start.length), maxIterations: 200 }),
      onIteration: report && (() => report(method.name, steps++)),
    };
    const stage = { integral, objective, request, options };
    if (rough) return concludeEstimate(problem, request, integral, method.maximize(stage, start));

    const { size } = integral.domain.system;
    if ((draws ?? FIRST_DRAWS) * size > MOST_NUMBERS) {
      const cause = `${draws ?? FIRST_DRAWS} draws of ${size} random effects do not fit in memory.`;
      throw new GlmmError("too-large", cause, 'Lower draws, or use the likelihood "quadrature" or "laplace".');
    }
    const separated = plainSeparation(problem, request, pilot.fixed);
    const affordable = MOST_WORK / (problem.x.rows + DRAW_OVERHEAD) / Math.max(10, start.length);
    let [count, iterations] = [Math.min(draws ?? Infinity, FIRST_DRAWS), 0];
    let earlierSample = 0;
    for (;;) {
      const sample = sampler.sample(integral.domain, count, BATCHES);
      integral.rule = sample;
      const maximum = method.maximize(stage, start);
      if (maximum.value === -Infinity) refuseStart();
      iterations += maximum.iterations;
      const guess = roughCovariance(objective.curvature(), maximum.x);
      const effectiveSample = method.effectiveSample?.(stage, maximum.x) ?? integral.effectiveSample;
      const noise = noiseAt(integral, sample, maximum.x);
      const excess = relativeErrorOf(problem, maximum.x, guess, noise) / TARGET;
      const growth = Math.max(excess ** 2, (2 * LEAST_EFFECTIVE_SAMPLE) / effectiveSample);
      // Standard errors are worth a longer wait than a smaller error is.
      const patience = effectiveSample < 2 * LEAST_EFFECTIVE_SAMPLE ? 2 : 1;
      const most = Math.min(patience * affordable, MOST_NUMBERS / 4 / size);
      // Where one draw has all the weight however many there are, or the estimates run away, more will not help.
      const isHopeless =
        effectiveSample < Math.min(LEAST_EFFECTIVE_SAMPLE / 10, 2 * earlierSample) ||
        separated !== undefined ||
        hasExtremeVariance(problem, unpack(problem, maximum.x));
      earlierSample = effectiveSample;
      if (draws ? count < draws : growth > 1.2 && 1.5 * count <= most && !isHopeless) {
        count = draws ?? Math.min(most, count * Math.min(16, Math.max(2, 1.2 * growth)));
        start = maximum.x;
        continue;
      }

      objective.evaluate(maximum.x, maximum.gradient);
      const estimate = concludeEstimate(problem, request, integral, { ...maximum, iterations });
      const vcov = estimate.vcov ?? guess;
      const monteCarloVcov = drawnCovariance(vcov, noise);
      const relativeError = relativeErrorOf(problem, maximum.x, vcov, noise);
      const { count: integrals } = integral.domain.components;
      return {
        ...estimate,
        vcov: effectiveSample < LEAST_EFFECTIVE_SAMPLE ? null : estimate.vcov,
        monteCarloVcov,

        diagnostics: { draws: sample.count, integrals, effectiveSample, relativeError, logLikError: noise.logLikError },
        warnings: sampleWarnings(effectiveSample, relativeError, sample.count),
      };
    }
  });
}
