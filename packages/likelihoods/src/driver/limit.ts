// Under separation the likelihood has its supremum at infinity. The limiting model leaves the perfectly predicted rows
// far out, by an offset, and estimates what is left. Its estimates and errors are those of every finite combination.

import { indices } from "@glmm-select/core";
import { addProduct, apply, at, type Dense, dense, Matrix, withWorkspace } from "@glmm-select/linalg";
import type { Estimate, EstimateRequest, Likelihood } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";
import { echelon } from "./separation.js";
import { startingValues } from "./start.js";

/** How far out the offset should put a row, so that no random effect brings it back, and the most that it is stretched. */
const [MARGIN, MOST_STRETCH] = [20, 8];

/** A covariance of the limiting model's parameters as one of the whole model's, with zeros for the pivots. */
function embedded(vcov: Dense, free: readonly number[], p: number): Dense {
  const held = p - free.length;
  const places = indices(vcov.rows + held).map((j) => (j < p ? free.indexOf(j) : j - held));
  return dense(places.length, places.length, (i, j) =>
    places[i] < 0 || places[j] < 0 ? 0 : at(vcov, places[i], places[j]),
  );
}

/**
 * The fit of the limiting model, given a `witness` that ran far along `divergent`, with or without the random effects.
 * Null where nothing finite is left.
 */
export function estimateLimit(
  likelihood: Likelihood,
  problem: Problem,
  request: EstimateRequest,
  witness: Estimate,
  divergent: Dense,
): Estimate | null {
  const { x, blocks } = problem;
  if (divergent.columns >= x.columns) return null;
  const { basis, pivots } = echelon(divergent, Number(problem.intercept));
  if (!basis.values.every((value) => Math.abs(value) < 1e6)) return null;
  const { fixed, covariance, family } = witness.parameters;
  const free = indices(x.columns).filter((j) => !pivots.includes(j));
  const far = apply(
    basis,
    pivots.map((j) => fixed[j]),
  );
  return withWorkspace(() => {
    const push = addProduct(Matrix.zeros(x.rows), 1, x, Matrix.from(far));
    const nearest = push.values.reduce(
      (least, eta) => (Math.abs(eta) > 1e-3 ? Math.min(least, Math.abs(eta)) : least),
      Infinity,
    );
    const lacksEffects = covariance.length < blocks.length;
    const stretch = lacksEffects ? Math.min(MOST_STRETCH, Math.max(1, MARGIN / nearest)) : 1;
    const offset = addProduct(problem.offset?.clone() ?? Matrix.zeros(x.rows), stretch, x, Matrix.from(far));
    const start = {
      fixed: Float64Array.from(free, (j) => fixed[j] - far[j]),
      covariance: lacksEffects ? startingValues(problem).covariance : covariance,
      family,
    };
    const limit = likelihood.estimate({ ...problem, x: x.pick(free), offset }, { ...request, start });
    const whole = far.map((value) => stretch * value);
    for (const [k, j] of free.entries()) whole[j] += limit.parameters.fixed[k];
    return {
      ...limit,
      parameters: { ...limit.parameters, fixed: whole },
      // A restricted likelihood integrates over the coefficients, and that integral is infinite.
      logLik: likelihood.reml ? null : limit.logLik,
      vcov: limit.vcov && embedded(limit.vcov, free, x.columns),
      ...(limit.monteCarloVcov && { monteCarloVcov: embedded(limit.monteCarloVcov, free, x.columns) }),
      divergent: basis,
    };
  });
}
