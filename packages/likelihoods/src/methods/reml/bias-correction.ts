import { createRandom, dot, GlmmError } from "@glmm-select/core";
import { namedColumns, traitsOf } from "@glmm-select/families";
import { apply, type Dense, Matrix, withWorkspace } from "@glmm-select/linalg";
import { maximize, type Objective } from "@glmm-select/optimize";
import type { Estimate } from "../../problem/likelihood.js";
import { fixedPredictor, loadingsOf, pack, unpack } from "../../problem/problem.js";
import { refuseRelatedLevels } from "../../problem/refusals.js";
import { RandomSystem } from "../../system/random-system.js";
import { concludeProfile, type Unrestricted } from "./adjusted.js";
import { Profile } from "./profile.js";

const SIMULATIONS = 200;
const MOST_ROUNDS = 20;
const LEAST_SHARE = 0.15;
/** A round that gains less than this has moved by under a tenth of a standard error, about the simulations' noise. */
const SETTLED = 5e-3;

/** The mean change in the score of the variance parameters that comes of estimating the fixed effects. */
function scoreBias({ problem, request, build }: Unrestricted, x: Float64Array, seed: number | string): Float64Array {
  const { family, observations, blocks } = problem;
  const p = problem.x.columns;
  const parameters = unpack(problem, x);
  const bias = new Float64Array(x.length - p);
  for (let replicate = 0; replicate < SIMULATIONS; replicate++) {
    request.report?.("simulate", replicate, SIMULATIONS);
    withWorkspace(() => {
      const random = createRandom(0, `${seed}/bias/${replicate}`);
      const system = new RandomSystem(blocks);
      system.setLoadings(loadingsOf(blocks, parameters.covariance));
      const u = Matrix.from(Float64Array.from({ length: system.size }, random.normal));
      const eta = system.expand(fixedPredictor(Matrix.zeros(problem.x.rows), problem, parameters.fixed), 1, u).values;
      const y = eta.map((value, i) => family.sample?.(value, parameters.family, observations.weights[i], random) ?? 0);
      const simulated = { ...observations, y };
      const likelihood = build({ ...problem, observations: simulated, conditional: family.bind(simulated) });
      const [known, estimated] = [new Float64Array(x.length), new Float64Array(bias.length)];
      const values =
        likelihood.evaluate(x, known) + new Profile(likelihood, x, p, 1e-5).evaluate(x.slice(p), estimated);
      for (let j = 0; j < bias.length; j++) bias[j] += (estimated[j] - known[p + j]) / SIMULATIONS;
      if (!Number.isFinite(values)) bias.fill(Number.NaN);
    });
  }
  return bias;
}

/** Aitken's share of the next step. The bias moves with the loadings, so full steps can swing about the solution for ever. */
function relaxedShare(share: number, last: Float64Array, step: Float64Array, curvature: Dense): number {
  const change = step.map((value, j) => value - last[j]);
  const weighted = apply(curvature, change);
  return Math.min(1, Math.max(LEAST_SHARE, (-share * dot(last, weighted)) / dot(change, weighted) || 1));
}

/** Liao and Lipsitz (2002): solves profile score = its bias, which simulation finds. It has no log-likelihood. */
export function estimateBiasCorrected(fit: Unrestricted, seed: number | string): Estimate {
  const { problem, estimate } = fit;
  const { family, observations } = problem;
  const isWeighted =
    traitsOf(family).support === "trials"
      ? namedColumns(family, observations).trials !== undefined
      : observations.weights.some((w) => w !== 1);
  if (!family.sample || family.sets || family.hasZeroPart || family.hazard || observations.predictors || isWeighted) {
    const cause = `The bias correction cannot simulate this ${family.name} response: it needs independent rows, a sampler and no weights.`;
    throw new GlmmError("unsupported", cause, "Use another remlMethod.");
  }
  refuseRelatedLevels(problem, "The bias correction");
  const p = problem.x.columns;
  return withWorkspace(() => {
    const profile = new Profile(fit.build(problem), pack(estimate.parameters), p);
    let [converged, iterations, share] = [false, 0, 1];
    let last: Float64Array | undefined;
    while (iterations++ < MOST_ROUNDS) {
      const origin = profile.x.slice(p);
      const bias = scoreBias(fit, profile.x, seed);
      const corrected: Objective = {
        evaluate(others, gradient) {
          const value = profile.evaluate(others, gradient);
          for (let j = 0; j < bias.length; j++) gradient[j] -= bias[j];
          return value - dot(bias, others);
        },
        curvature: () => profile.curvature(),
      };
      const best = maximize(corrected, origin, { tolerance: 1e-7, maxIterations: 50 });
      if (!best.converged) break;
      const step = best.x.map((value, j) => value - origin[j]);
      const curvature = profile.curvature();
      converged = dot(step, apply(curvature, step)) / 2 < SETTLED;
      if (converged) break;
      if (last) share = relaxedShare(share, last, step, curvature);
      last = step;
      const next = origin.map((value, j) => value + share * step[j]);
      if (share < 1) profile.evaluate(next, new Float64Array(next.length));
    }
    const diagnostics = { ...estimate.diagnostics, simulations: SIMULATIONS };
    return { ...concludeProfile(fit, profile), logLik: null, converged, iterations, diagnostics };
  });
}
