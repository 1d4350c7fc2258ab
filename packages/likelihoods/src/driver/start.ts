import type { CovarianceForm } from "@glmm-select/covariance";
import { predictorScale } from "@glmm-select/families";
import type { Dense } from "@glmm-select/linalg";
import {
  addCrossProduct,
  addGram,
  at,
  Cholesky,
  dense,
  Matrix,
  scaleRows,
  toDense,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { maximize } from "@glmm-select/optimize";
import { LaplaceObjective } from "../methods/laplace/approximation.js";
import { type Parameters, type Problem, pack, type RandomBlock, unpack } from "../problem/problem.js";

const FURTHER_SD = 0.3;
/** How many times their noise the moments of the effects must be, to say more than a cautious start does. */
const CLEAR_OF_NOISE = 1.5;

function independentStart(form: CovarianceForm, sd: number): Float64Array {
  return form.nearest(dense(form.size, form.size, (i, j) => (i === j ? sd * sd : 0)));
}

/** Coefficients that make the predictor about as the family would start it. */
export function constantStart({ family, observations, x, offset, intercept }: Problem): Parameters {
  const { eta, parameters } = family.start(observations);
  const level = eta - (offset ? total(offset) / x.rows : 0);
  let fixed: Float64Array = new Float64Array(x.columns);
  if (intercept) fixed[0] = level;
  else {
    fixed = withWorkspace(() => {
      const gram = toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x));
      const sums = addCrossProduct(Matrix.zeros(x.columns), level, x, Matrix.filled(x.rows, 1));
      return new Cholesky(gram, 1e-9).solve(sums.values);
    });
  }
  return { fixed, covariance: [], family: Float64Array.from(parameters) };
}

/** A constant predictor and small effects, for when the usual start lies at the edge of the link's range. */
export function cautiousStart(problem: Problem): Parameters {
  const constant = constantStart(problem);
  const sd = 0.02 * predictorScale(problem.family, constant.family);
  const covariance = problem.blocks.map(({ form, predictor }) => independentStart(form, predictor ? 0.02 : sd));
  return { ...constant, covariance };
}

/** Each group's effects at a covariance of `scale` squared times the identity, taking the columns one at a time. */
interface GroupEffects {
  /** The mean product of the effects. */
  readonly moments: Dense;
  /** Each column's mean conditional variance. */
  readonly spread: Float64Array;
  /** The mean product of the shares by which the effects are shrunk towards their groups' own estimates. */
  readonly shares: Dense;
}

function groupEffects({ grouping, z, form }: RandomBlock, score: Matrix, weight: Matrix, scale: number): GroupEffects {
  const { levels } = grouping;
  const { size } = form;
  return withWorkspace(() => {
    const effects = grouping.sum(Matrix.zeros(levels, size), z, score);
    const shares = Matrix.zeros(levels, size);
    const weighted = Matrix.zeros(z.rows);
    const spread = new Float64Array(size);
    for (let j = 0; j < size; j++) {
      const { values } = grouping.sum(shares.column(j), z.column(j), scaleRows(weighted, weight, z.column(j)));
      const own = effects.column(j).values;
      for (let k = 0; k < levels; k++) {
        const variance = 1 / (Math.max(0, values[k]) + 1 / scale ** 2);
        own[k] *= variance;
        spread[j] += variance / levels;
        values[k] = 1 - variance / scale ** 2;
      }
    }
    const meanProducts = (columns: Matrix): Dense => toDense(addGram(Matrix.zeros(size, size), 1 / levels, columns));
    return { moments: meanProducts(effects), spread, shares: meanProducts(shares) };
  });
}

/** One EM step from independent effects of sd `scale`, given the scores and weights of a fit without any. */
export function momentStart(block: RandomBlock, score: Matrix, weight: Matrix, scale: number): Float64Array {
  const { moments, spread } = groupEffects(block, score, weight, scale);
  for (let j = 0; j < spread.length; j++) moments.values[j * (spread.length + 1)] += spread[j] / 2;
  return block.form.nearest(moments);
}

/**
 * For residuals in units of their own sd: the covariance under which the groups' effects would have the moments that they
 * have (Rao 1971). With balanced groups it is the ML estimate. Null unless it stands clear of the noise in every direction.
 */
export function unbiasedStart(block: RandomBlock, residual: Matrix, ones: Matrix): Float64Array | null {
  const { moments, spread, shares } = groupEffects(block, residual, ones, 1);
  // An effect's noise has the variance share (1 - share), and its mean share is 1 - spread.
  const less = (noises: number): Dense =>
    dense(spread.length, spread.length, (i, j) => {
      const noise = i === j ? 1 - spread[i] - at(shares, i, i) : 0;
      return (at(moments, i, j) - noises * noise) / at(shares, i, j);
    });
  return new Cholesky(less(CLEAR_OF_NOISE)).dropped.length > 0 ? null : block.form.nearest(less(1));
}

/** A rough fit without random effects, and covariances from its residuals. @internal */
export function startingValues(problem: Problem): Parameters {
  const constant = constantStart(problem);
  if (problem.blocks.length === 0) return constant;
  return withWorkspace(() => {
    const plain = { ...problem, blocks: [] };
    const objective = new LaplaceObjective(plain);
    const { x } = maximize(objective, pack(constant), { tolerance: 1e-3 * problem.x.rows, maxIterations: 8 });
    const { fixed, family } = unpack(plain, x);
    const { score, weight } = objective.modes;
    const scale = predictorScale(problem.family, family);
    // The scores are the mean's, and say nothing of the effects in another predictor.
    const startOf = (block: RandomBlock): Float64Array =>
      block.predictor ? independentStart(block.form, FURTHER_SD) : momentStart(block, score, weight, scale);
    return { fixed, family, covariance: problem.blocks.map(startOf) };
  });
}
