// A free distribution of the effects can put its mass where each group happens to lie. The likelihood then has narrow
// peaks in any coefficient that compares groups, and their curvature says little of how far the estimate may be off.

import { indices } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import {
  addGram,
  apply,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  product,
  sandwich,
  submatrix,
  symmetricEigen,
  toDense,
  transpose,
  withWorkspace,
} from "@glmm-select/linalg";
import { LaplaceObjective } from "../methods/laplace/approximation.js";
import type { Estimate } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";

/** A combination with less of its information than this from comparisons between groups keeps its error. */
const LEAST_BETWEEN_SHARE = 0.02;
/** Effects this many units wide are as good as fixed. */
const UNSHRUNK_SD = 1e3;

/** The coefficients' information under normal effects, and the part of it that lies within groups. */
function informationOf(problem: Problem, { parameters }: Estimate): { whole: Dense; within: Dense } {
  return withWorkspace(() => {
    const objective = LaplaceObjective.at(problem, parameters);
    const { x, blocks, family } = problem;
    const current = (): Dense =>
      toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x, objective.marginalWeighted()));
    const whole = current();
    const sd = UNSHRUNK_SD * predictorScale(family, parameters.family);
    objective.system.setLoadings(blocks.map(({ form }) => dense(form.size, form.rank, (i, j) => (i === j ? sd : 0))));
    const isFactored = objective.system.solver.factor(objective.modes.weights);
    return { whole, within: isFactored ? current() : dense(x.columns, x.columns) };
  });
}

/** `covariance` with its negative eigenvalues at zero. */
function positivePart(covariance: Dense): Dense {
  const { values, vectors } = symmetricEigen(covariance);
  return outerProduct(
    dense(vectors.rows, vectors.columns, (i, j) => at(vectors, i, j) * Math.sqrt(Math.max(0, values[j]))),
  );
}

/**
 * `estimate`, with the covariance of what compares groups raised to at least V + d d'. V is that of the fit with
 * `normal` effects, which needs only their spread, and d is the distance between the two fits.
 */
export function allowingForSpread(problem: Problem, estimate: Estimate, normal: Estimate): Estimate {
  const [{ vcov }, p] = [estimate, problem.x.columns];
  if (!vcov) return estimate;
  const { whole, within } = informationOf(problem, normal);
  const factor = new Cholesky(whole);
  if (factor.dropped.length > 0 || !within.values.every(Number.isFinite)) return { ...estimate, vcov: null };
  const root = factor.inverseRoot();
  const { values, vectors } = symmetricEigen(crossProduct(root, product(within, root)));
  const between = submatrix(
    vectors,
    indices(p),
    indices(p).filter((j) => 1 - values[j] > LEAST_BETWEEN_SHARE),
  );
  if (between.columns === 0) return estimate;

  const contrasts = transpose(product(factor.lower, between));
  const [own, reference] = [vcov, normal.vcov ?? factor.inverse()].map((all) =>
    sandwich(contrasts, submatrix(all, indices(p))),
  );
  const gap = apply(
    contrasts,
    estimate.parameters.fixed.map((value, j) => value - normal.parameters.fixed[j]),
  );
  const lack = dense(gap.length, gap.length, (i, j) => at(reference, i, j) + gap[i] * gap[j] - at(own, i, j));
  const added = sandwich(product(root, between), positivePart(lack));
  return {
    ...estimate,
    vcov: dense(vcov.rows, vcov.rows, (i, j) => at(vcov, i, j) + (i < p && j < p ? at(added, i, j) : 0)),
  };
}
