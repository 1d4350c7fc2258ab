// What MCEM and MCLA share: a sample that grows until the Monte Carlo error is small beside the standard errors.
import { GlmmError, indices, sum, type Warning, warning } from "@glmm-select/core";
import { at, Cholesky, type Dense, dense, outerProduct, product, submatrix, withWorkspace } from "@glmm-select/linalg";
import { type MaximizeOptions, type Maximum, positiveDefinite } from "@glmm-select/optimize";
import { concludeEstimate, refuseStart, searchOptions } from "../direct.js";
import { IntegralObjective } from "../integral/objective.js";
import { pilotFit } from "../integral/pilot.js";
import { laplace } from "../laplace-likelihood.js";
import type { Estimate, EstimateRequest } from "../likelihood.js";
import { type Posterior, withPrior } from "../prior.js";
import { type Problem, pack } from "../problem.js";
import type { Sample, Sampler } from "./draws.js";

export interface MonteCarloOptions {
  /** By default they grow until the Monte Carlo error is about 1% of each standard error. */
  readonly draws?: number;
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
/** Rows times draws beyond which the sample does not grow unasked: about half a second for each evaluation. */
const MOST_WORK = 3e7;
/** Effects times draws, which are held in memory. */
const MOST_NUMBERS = 2 ** 26;
/** A gain of this much is a move of about 0.1% of a standard error. */
const TOLERANCE = 5e-7;

interface Noise {
  /** Its outer product is the Monte Carlo covariance of the gradient. */
  readonly root: Dense;
  readonly logLikError: number;
}

/** From the spread between the batches. */
function noiseAt(integral: IntegralObjective, sample: Sample, x: Float64Array): Noise {
  const { batches } = sample;
  const gradients = indices(batches).map(() => new Float64Array(x.length));
  const values = gradients.map((gradient, b) => {
    integral.rule = sample.batch(b);
    return integral.evaluate(x, gradient);
  });
  integral.rule = sample;
  const deviations = (list: number[]): number[] =>
    list.map((value) => (value - sum(list) / batches) / Math.sqrt(batches * (batches - 1)));
  const rows = Array.from(x, (_, j) => deviations(gradients.map((gradient) => gradient[j])));
  return { root: dense(x.length, batches, (j, b) => rows[j][b]), logLikError: Math.hypot(...deviations(values)) };
}

/** A covariance from the objective's rough curvature. Coordinates that are exactly zero are held there. */
export function roughCovariance(curvature: Dense, x: Float64Array): Dense {
  const free = indices(x.length).filter((j) => x[j] !== 0);
  const inverse = new Cholesky(positiveDefinite(submatrix(curvature, free))).inverse();
  const result = dense(x.length, x.length);
  for (const [b, j] of free.entries()) {
    for (const [a, i] of free.entries()) result.values[i + j * x.length] = at(inverse, a, b);
  }
  return result;
}

function largestShare(drawn: Dense, vcov: Dense): number {
  const shares = indices(vcov.rows).map((j) => (at(vcov, j, j) > 0 ? at(drawn, j, j) / at(vcov, j, j) : 0));
  return Math.sqrt(Math.max(0, ...shares));
}

function sampleDoubts(effectiveSample: number, relativeError: number, draws: number): Warning[] {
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
  return withWorkspace(() => {
    const searchDraws = Math.min(draws ?? SEARCH_DRAWS, MOST_SEARCH_DRAWS);
    const integral = new IntegralObjective(problem, (domain) => sampler.sample(domain, searchDraws, 1), rough);
    const objective = withPrior(integral, problem, request.priorSd);
    let steps = 0;
    const options = {
      ...searchOptions(request),
      ...(!rough && { tolerance: TOLERANCE, maxIterations: 200 }),
      onIteration: report && (() => report(method.name, steps++)),
    };
    const stage = { integral, objective, request, options };
    if (rough) return concludeEstimate(problem, request, integral, method.maximize(stage, pack(pilot)));

    const { size } = integral.domain.system;
    if ((draws ?? FIRST_DRAWS) * size > MOST_NUMBERS) {
      const cause = `${draws ?? FIRST_DRAWS} draws of ${size} random effects do not fit in memory.`;
      throw new GlmmError("too-large", cause, 'Lower draws, or use the likelihood "quadrature" or "laplace".');
    }
    const most = draws ?? Math.min(MOST_WORK / problem.x.rows, MOST_NUMBERS / 4 / size);
    let [start, count, iterations] = [pack(pilot), Math.min(draws ?? Infinity, FIRST_DRAWS), 0];
    for (;;) {
      const sample = sampler.sample(integral.domain, count, BATCHES);
      integral.rule = sample;
      const maximum = method.maximize(stage, start);
      if (maximum.value === -Infinity) refuseStart();
      iterations += maximum.iterations;
      const guess = roughCovariance(objective.curvature(), maximum.x);
      const effectiveSample = method.effectiveSample?.(stage, maximum.x) ?? integral.effectiveSample;
      const noise = noiseAt(integral, sample, maximum.x);
      const excess = largestShare(outerProduct(product(guess, noise.root)), guess) / TARGET;
      const growth = Math.max(excess ** 2, (2 * LEAST_EFFECTIVE_SAMPLE) / effectiveSample);
      if (draws ? count < draws : growth > 1.2 && 1.5 * count <= most) {
        count = draws ?? Math.min(most, count * Math.min(16, Math.max(2, 1.2 * growth)));
        start = maximum.x;
        continue;
      }

      objective.evaluate(maximum.x, maximum.gradient);
      const estimate = concludeEstimate(problem, request, integral, { ...maximum, iterations });
      const vcov = estimate.vcov ?? guess;
      const monteCarloVcov = outerProduct(product(vcov, noise.root));
      const relativeError = largestShare(monteCarloVcov, vcov);
      const { count: integrals } = integral.domain.components;
      return {
        ...estimate,
        vcov: effectiveSample < LEAST_EFFECTIVE_SAMPLE ? null : estimate.vcov,
        monteCarloVcov,
        diagnostics: { draws: sample.count, integrals, effectiveSample, relativeError, logLikError: noise.logLikError },
        warnings: sampleDoubts(effectiveSample, relativeError, sample.count),
      };
    }
  });
}
