import type { CovarianceForm } from "@glmm-select/covariance";
import { predictorScale } from "@glmm-select/families";
import {
  addCrossProduct,
  addGram,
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

/** One EM step from independent effects of sd `scale`, given the scores and weights of a fit without any. */
export function momentStart(
  { grouping, z, form }: RandomBlock,
  score: Matrix,
  weight: Matrix,
  scale: number,
): Float64Array {
  const { levels } = grouping;
  const covariance = withWorkspace(() => {
    const effects = grouping.sum(Matrix.zeros(levels, form.size), z, score);
    const [weighted, information] = [Matrix.zeros(z.rows), Matrix.zeros(levels)];
    const spread = new Float64Array(form.size);
    for (let j = 0; j < form.size; j++) {
      const { values } = grouping.sum(information, z.column(j), scaleRows(weighted, weight, z.column(j)));
      const own = effects.column(j).values;
      for (let k = 0; k < levels; k++) {
        const variance = 1 / (Math.max(0, values[k]) + 1 / scale ** 2);
        own[k] *= variance;
        spread[j] += variance / levels;
      }
    }
    const moments = addGram(Matrix.zeros(form.size, form.size), 1 / levels, effects).values;
    return dense(form.size, form.size, (i, j) => moments[i + j * form.size] + (i === j ? spread[i] / 2 : 0));
  });
  return form.nearest(covariance);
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
