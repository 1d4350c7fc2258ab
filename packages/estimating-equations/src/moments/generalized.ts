// Jiang's method of moments for random intercepts under a binomial or Poisson response.
import { concatenate, createRandom, dot, GlmmError, indices, sum } from "@glmm-select/core";
import { laplace } from "@glmm-select/likelihoods";
import {
  apply,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  outerProduct,
  product,
  scaled,
  submatrix,
} from "@glmm-select/linalg";
import { solvedEstimate } from "../estimate.js";
import { covarianceAt, type Estimator, refuseUnidentified, type Solved } from "./components.js";
import { findRoot, inverseOf, jacobianOf, type Root } from "./root.js";
import { cellSums, NODES, pairSums, Statistics } from "./statistics.js";

const SIMULATIONS = 500;
/** The work doubles with each factor. */
const MOST_FACTORS = 5;

function firstStep(statistics: Statistics): Root {
  const { problem, factors, x } = statistics;
  if (factors.length > MOST_FACTORS) {
    throw new GlmmError("too-large", `The moment estimator takes ${MOST_FACTORS} grouping factors.`, "Use fit.");
  }
  if (factors.some(({ levels }) => levels === x.rows)) refuseUnidentified();
  const observed = statistics.observed(problem.observations.y);
  const plain = laplace().estimate({ ...problem, blocks: [] }, { rough: true });
  const start = concatenate([plain.parameters.fixed, factors.map(() => 0)]);
  return findRoot((psi) => statistics.expected(psi).map((value, j) => value - observed[j]), start, x.columns);
}

function conclude({ problem, x }: Statistics, root: Root, covariance: Dense | null): Solved {
  const variances = root.psi.slice(x.columns);
  const parameters = {
    fixed: root.psi.slice(0, x.columns),
    covariance: covarianceAt(problem.blocks, variances),
    family: new Float64Array(0),
  };
  const vcov = covariance && submatrix(covariance, indices(x.columns));
  return { variances, estimate: solvedEstimate({ ...root, parameters, vcov, warnings: [] }) };
}

export const moments: Estimator = (problem, seed) => {
  const statistics = new Statistics(problem);
  const root = firstStep(statistics);
  const { psi, free, converged } = root;
  const inverse =
    converged &&
    inverseOf(
      submatrix(
        jacobianOf((at) => statistics.expected(at), psi),
        free,
      ),
    );
  if (!inverse) return conclude(statistics, root, null);
  const draws = statistics.simulate(psi, SIMULATIONS, createRandom(seed, "moments"));
  const moves = product(inverse, submatrix(draws, free, indices(SIMULATIONS)));
  return conclude(statistics, root, scaled(outerProduct(moves), 1 / SIMULATIONS));
};

/** The covariance of the linear sums and of each level's pair sum. Different levels' pair sums are independent. */
interface Spread {
  readonly linear: Dense;
  /** A row for each level. */
  readonly mixed: Dense;
  readonly pairs: Float64Array;
}

/** Given a level's effect its rows are independent, so their means and variances are all that is needed. */
function spreadAt(statistics: Statistics, psi: Float64Array): Spread {
  const { problem, x, factors } = statistics;
  const [[factor], p] = [factors, x.columns];
  const { index, levels } = factor;
  const eta = statistics.predictor(psi);
  const byLevel = (a: Float64Array): Dense => {
    const columns = indices(p).map((j) =>
      cellSums(
        factor,
        a.map((value, i) => value * at(x, i, j)),
      ),
    );
    return { rows: levels, columns: p, values: concatenate(columns) };
  };
  const overall = byLevel(statistics.means(eta, 0, psi[p]));
  const overallPairs = statistics.expected(psi, true).subarray(p);
  const spread = { linear: dense(p, p), mixed: dense(levels, p), pairs: new Float64Array(levels) };
  const meanVariances = new Float64Array(x.rows);
  for (const { z, weight } of NODES) {
    const shift = z * Math.sqrt(psi[p]);
    const means = statistics.means(eta, shift, 0);
    const variances = eta.map(
      (own, i) => problem.observations.weights[i] * (problem.family.variance?.(own + shift, psi) ?? 0),
    );
    const totals = cellSums(factor, means);
    const others = means.map((mean, i) => totals[index[i]] - mean);
    const gaps = { ...overall, values: byLevel(means).values.map((value, k) => value - overall.values[k]) };
    const pairGaps = pairSums(factor, means).map((value, k) => value - overallPairs[k]);
    const shared = byLevel(variances.map((variance, i) => 2 * variance * others[i])).values;
    const single = cellSums(
      factor,
      variances.map((variance, i) => 4 * variance * others[i] ** 2),
    );
    const double = pairSums(factor, variances);
    for (const [k, value] of crossProduct(gaps).values.entries()) spread.linear.values[k] += weight * value;
    for (let k = 0; k < shared.length; k++)
      spread.mixed.values[k] += weight * (shared[k] + gaps.values[k] * pairGaps[k % levels]);
    for (let k = 0; k < levels; k++) spread.pairs[k] += weight * (single[k] + 2 * double[k] + pairGaps[k] ** 2);
    for (let i = 0; i < x.rows; i++) meanVariances[i] += weight * variances[i];
  }
  const within = crossProduct(
    x,
    dense(x.rows, p, (i, j) => meanVariances[i] * at(x, i, j)),
  );
  return { ...spread, linear: dense(p, p, (i, j) => at(spread.linear, i, j) + at(within, i, j)) };
}

/** Solves with that covariance by eliminating the pair sums. A level with one row has none. */
function createSolver({ linear, mixed, pairs }: Spread): (v: Float64Array) => Float64Array {
  const p = linear.rows;
  const shares = dense(pairs.length, p, (k, j) => (pairs[k] > 0 ? at(mixed, k, j) / pairs[k] : 0));
  const explained = crossProduct(shares, mixed);
  const factor = new Cholesky(dense(p, p, (i, j) => at(linear, i, j) - at(explained, i, j)));
  return (v) => {
    const tail = v.subarray(p);
    const head = factor.solve(indices(p).map((j) => v[j] - dot(tail, shares.values.subarray(j * pairs.length))));
    return concatenate([head, apply(shares, head).map((value, k) => (pairs[k] > 0 ? tail[k] / pairs[k] - value : 0))]);
  };
}

/** Solves again with the combination of each level's statistics that is best at the first estimate. */
export const twoStepMoments: Estimator = (problem) => {
  if (problem.blocks.length > 1) {
    throw new GlmmError("unsupported", "The second step takes a single grouping factor.", 'Use the method "moments".');
  }
  const statistics = new Statistics(problem);
  const first = firstStep(statistics);
  if (!first.converged) return conclude(statistics, first, null);
  const expected = (psi: Float64Array): Float64Array => statistics.expected(psi, true);
  const size = first.psi.length;
  const optimalAt = (psi: Float64Array): { slopes: Float64Array[]; weights: Float64Array[] } => {
    const { rows, values } = jacobianOf(expected, psi);
    const slopes = indices(size).map((j) => values.subarray(j * rows, (j + 1) * rows));
    return { slopes, weights: slopes.map(createSolver(spreadAt(statistics, psi))) };
  };
  const observed = statistics.observed(problem.observations.y, true);
  const { weights } = optimalAt(first.psi);
  const combined = (psi: Float64Array): Float64Array => {
    const means = expected(psi);
    return Float64Array.from(weights, (own) => sum(own.map((weight, k) => weight * (means[k] - observed[k]))));
  };
  const root = findRoot(combined, first.psi, size - 1);
  const last = optimalAt(root.psi);
  const information = new Cholesky(
    submatrix(
      dense(size, size, (i, j) => dot(last.slopes[i], last.weights[j])),
      root.free,
    ),
  );
  return conclude(statistics, root, root.converged && information.dropped.length === 0 ? information.inverse() : null);
};
