import { rescale } from "@glmm-select/covariance";
import { predictorScale } from "@glmm-select/families";
import {
  LaplaceObjective,
  linearData,
  type Parameters,
  type Problem,
  type RandomBlock,
  weightedData,
} from "@glmm-select/likelihoods";
import { addProduct, addScaled, type Grouping, Matrix } from "@glmm-select/linalg";

/** A fit as a linear mixed model on rows of unit weight: the model itself, or the working model at its modes. */
export interface LinearRows {
  /** The fixed columns, then for a Gaussian model the marginal residuals. */
  readonly xy: Matrix;
  readonly blocks: readonly RandomBlock[];
  /** The rows of the data, of which `xy` may hold only the cross-products. */
  readonly rows: number;
  /** The residual sd, and each block's parameters in units of it. */
  readonly sigma: number;
  readonly relative: readonly Float64Array[];
  readonly knownSigma: number | null;
}

/** The grouping that every block shares, if its clusters are independent. */
export function soleGrouping(blocks: readonly RandomBlock[]): Grouping | null {
  const [first] = blocks;
  if (!first || first.grouping.prior) return null;
  return blocks.every(({ grouping }) => grouping === first.grouping) ? first.grouping : null;
}

function workingWeights(problem: Problem, parameters: Parameters): Float64Array {
  if (problem.family.normal) return problem.observations.weights;
  return LaplaceObjective.at(problem, parameters).modes.weight.values.map((weight) => Math.max(0, weight));
}

export function linearRows(problem: Problem, parameters: Parameters): LinearRows {
  const { x, family, offset, observations } = problem;
  const whitening = problem.conditional.residual?.at(parameters.family);
  if (whitening) {
    const { xy, blocks } = weightedData(problem, whitening.whiten);
    addProduct(xy.column(x.columns), -1, xy.column(0, x.columns), Matrix.from(parameters.fixed));
    return { xy, blocks, rows: x.rows, sigma: 1, relative: parameters.covariance, knownSigma: 1 };
  }
  // The working model has no response of its own.
  const residuals = Matrix.zeros(x.rows);
  if (family.normal) {
    residuals.values.set(observations.y);
    addProduct(offset ? addScaled(residuals, -1, offset) : residuals, -1, x, Matrix.from(parameters.fixed));
  }
  const working = { ...observations, y: residuals.values, weights: workingWeights(problem, parameters) };
  const { xy, blocks } = linearData({ ...problem, offset: null, observations: working });
  const sigma = family.normal ? predictorScale(family, parameters.family) : 1;
  return {
    xy,
    blocks,
    rows: x.rows,
    sigma,
    relative: blocks.map(({ form }, b) => rescale(form, parameters.covariance[b], 1 / sigma)),
    knownSigma: family.normal ? family.normal.knownSigma : 1,
  };
}
