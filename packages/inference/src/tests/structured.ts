// Satterthwaite's and Kenward and Roger's tests under a residual structure. The variances' covariance is the inverse of
// their observed information, as in SAS (in a large model, their average information), and V counts as linear in them,
// so that nothing depends on how they are coded.

import { concatenate, GlmmError, indices } from "@glmm-select/core";
import type { ResidualStructure } from "@glmm-select/families";
import { loadingsOf, pack, unpack } from "@glmm-select/likelihoods";
import {
  addGram,
  addScaled,
  Cholesky,
  columnOf,
  combine,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  product,
  sandwich,
  submatrix,
  toDense,
  weightedSum,
  withWorkspace,
} from "@glmm-select/linalg";
import { prepare } from "@glmm-select/model";
import { cross, Marginal } from "../linear/marginal.js";
import { linearRows } from "../linear/rows.js";
import type { Source } from "../options.js";
import { calibration } from "./kenward-roger.js";
import type { Reference } from "./reference.js";
import { satterthwaite } from "./satterthwaite.js";

/** In standard errors. */
const STEP = 1e-5;

/** Independent changes of the variances' parameters, each of one standard error. */
function errorDirections({ estimate: { vcov, parameters } }: Source): Float64Array[] {
  const [p, size] = [parameters.fixed.length, pack(parameters).length];
  if (vcov?.rows !== size) {
    throw new GlmmError(
      "unsupported",
      "The variances have no covariance at this fit, and the test needs it.",
      'Simplify the model, or use the test "wald".',
    );
  }
  const { lower, dropped } = new Cholesky(submatrix(vcov, indices(size - p, p)), 1e-10);
  return indices(size - p).flatMap((j) =>
    dropped.includes(j) ? [] : [concatenate([new Float64Array(p), columnOf(lower, j)])],
  );
}

export function structuredReference(source: Source, isAdjusted: boolean, reported: Dense): Reference {
  const { problem, fixedTransform } = prepare(source.design, source.settings);
  const { parameters } = source.estimate;
  const structure = problem.conditional.residual as ResidualStructure;
  const whitening = structure.at(parameters.family);
  const marginal = new Marginal(linearRows(problem, parameters));
  const { weightedX, vcov, covariances } = marginal;
  const unwhitened = whitening.whitenTransposed(weightedX.clone());
  const centre = whitening.multiply(unwhitened.clone());
  const packed = pack(parameters);
  const formOf = (moved: Matrix): Dense => toDense(addGram(Matrix.zeros(vcov.rows, vcov.rows), 1, unwhitened, moved));
  const centreForm = formOf(centre);

  const found = errorDirections(source).map((direction) =>
    withWorkspace(() => {
      const ahead = unpack(
        problem,
        packed.map((value, j) => value + STEP * direction[j]),
      );
      // V_r V^-1 X, first its residual part on the rows as they are.
      const moved = structure.at(ahead.family).multiply(unwhitened.clone());
      const shapes = loadingsOf(problem.blocks, ahead.covariance).map((loadings, b) =>
        weightedSum(covariances[b], [outerProduct(loadings), covariances[b]], [1 / STEP, -1 / STEP]),
      );
      if (shapes.length === 0 && !isAdjusted)
        return { first: weightedSum(vcov, [formOf(moved), centreForm], [1 / STEP, -1 / STEP]), second: vcov };
      whitening.whiten(combine(moved, 1 / STEP, moved, -1 / STEP, centre));
      for (const [block, shape] of shapes.entries()) addScaled(moved, 1, marginal.times({ block, shape }, weightedX));
      return { first: cross(weightedX, moved), second: isAdjusted ? cross(moved, marginal.solve(moved)) : vcov };
    }),
  );
  const changes = found.map(({ first }) => sandwich(vcov, first));
  if (!isAdjusted) return satterthwaite({ vcov, changes }, fixedTransform, reported);
  const parts = found.map(({ first, second }) =>
    weightedSum(vcov, [second, product(product(first, vcov), first)], [1, -1]),
  );
  const bias = sandwich(
    vcov,
    weightedSum(
      vcov,
      parts,
      parts.map(() => 1),
    ),
  );
  const spread = dense(found.length, found.length, (i, j) => Number(i === j));
  return {
    vcov: sandwich(fixedTransform, weightedSum(vcov, [vcov, bias], [1, 2])),
    calibrate: calibration(vcov, changes, spread, fixedTransform),
  };
}
