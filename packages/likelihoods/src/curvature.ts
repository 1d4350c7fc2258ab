import { pullBack } from "@glmm-select/covariance";
import {
  addCrossProduct,
  addGram,
  type Dense,
  Matrix,
  RelatedGrouping,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { blockStarts, type RandomBlock } from "./problem.js";
import type { RandomSystem } from "./random-system.js";

/** The gradient in every block's parameters, where the gradient in a block's L is Z' times its part of `rowGradients`. */
export function covarianceGradient(
  system: RandomSystem,
  covariance: readonly Float64Array[],
  rowGradients: readonly Matrix[],
): number[] {
  return withWorkspace(() =>
    system.blocks.flatMap(({ z, form }, b) => {
      const inLoadings = addCrossProduct(
        Matrix.zeros(form.size, form.rank),
        1,
        z,
        system.blockColumns(rowGradients, b),
      );
      return pullBack(form, covariance[b], toDense(inLoadings));
    }),
  );
}

/**
 * Writes a column d = (dV / d theta) s / sqrt 2 for each covariance parameter, where V = W^-1 + A A'.
 * D'V^-1 D is then the average of the observed and the expected information (Gilmour, Thompson and Cullis 1995).
 */
export function writeVarianceDirections(
  out: Matrix,
  system: RandomSystem,
  covariance: readonly Float64Array[],
  u: Matrix,
  score: Matrix,
): void {
  let next = 0;
  for (const [b, { grouping, z, form }] of system.blocks.entries()) {
    withWorkspace(() => {
      const sums = grouping.sum(Matrix.zeros(grouping.levels, form.size), z, score);
      if (grouping instanceof RelatedGrouping) grouping.applyCovariance(sums, sums);
      const [a, modes] = [system.loaded(b), system.blockPart(u, b)];
      for (const entries of form.derivatives(covariance[b])) {
        const direction = out.column(next++).clear();
        for (const { row, column, value } of entries) {
          grouping.spread(direction, value * Math.SQRT1_2, z.column(row), modes.column(column));
          grouping.spread(direction, value * Math.SQRT1_2, a.column(column), sums.column(row));
        }
      }
    });
  }
}

/** D'V^-1 D = D'W D - D'W A H^-1 A'W D, from D and W D. The first term is taken from the lower triangle of (W D)'D. */
export function marginalGram(system: RandomSystem, directions: Matrix, weighted: Matrix): Dense {
  return withWorkspace(() => {
    const gram = addGram(Matrix.zeros(directions.columns, directions.columns), 1, weighted, directions);
    return toDense(addGram(gram, -1, system.whiten(weighted)));
  });
}

/**
 * The average information vanishes with the loadings, while the true curvature there tends to |gradient / parameter|.
 * Adds that term, and a little for the directions in which L only rotates.
 */
export function dampLoadings(
  curvature: Dense,
  coordinates: readonly number[],
  x: Float64Array,
  gradient: Float64Array,
  scale: number,
): Dense {
  for (const j of coordinates) {
    const at = j * (curvature.rows + 1);
    const nearZero = Math.abs(gradient[j]) / Math.max(Math.abs(x[j]), 0.1 * scale);
    curvature.values[at] += 1e-3 * curvature.values[at] + nearZero + 0.1 / (scale * scale + x[j] * x[j]);
  }
  return curvature;
}

/**
 * A correlation's angle has no average information where its term's sd is zero, or at the ends of its range.
 * Adds enough to keep its steps within about a radian. The blocks' parameters start at `first`.
 */
export function dampShapes(curvature: Dense, first: number, blocks: readonly RandomBlock[]): Dense {
  const starts = blockStarts(first, blocks);
  for (const [b, { form }] of blocks.entries()) {
    if (form.scaleParameters.length === form.parameterCount) continue;
    for (let j = 0; j < form.parameterCount; j++) {
      if (!form.scaleParameters.includes(j)) curvature.values[(starts[b] + j) * (curvature.rows + 1)] += 1;
    }
  }
  return curvature;
}
