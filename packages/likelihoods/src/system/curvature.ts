import { concatenate, sum } from "@glmm-select/core";
import { pullBack } from "@glmm-select/covariance";
import {
  addCrossProduct,
  addGram,
  applySparse,
  at,
  Cholesky,
  type Dense,
  DesignColumns,
  dense,
  Matrix,
  outerProduct,
  product,
  symmetricEigen,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { blockStarts, type RandomBlock } from "../problem/problem.js";
import type { RandomSystem } from "./random-system.js";
import { type Weights, weigh } from "./solver.js";

/** The gradient in each block's L, which is Z' times its part of `rowGradients`. */
export function loadingGradients(system: RandomSystem, rowGradients: readonly Matrix[]): Dense[] {
  return withWorkspace(() =>
    system.blocks.map(({ z, form }, b) =>
      toDense(addCrossProduct(Matrix.zeros(form.size, form.rank), 1, z, system.blockColumns(rowGradients, b))),
    ),
  );
}

/** The gradient in every block's parameters. */
export function covarianceGradient(
  system: RandomSystem,
  covariance: readonly Float64Array[],
  rowGradients: readonly Matrix[],
  inLoadings = loadingGradients(system, rowGradients),
): Float64Array {
  return concatenate(system.blocks.map(({ form }, b) => pullBack(form, covariance[b], inLoadings[b])));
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
    if (form.parameterCount === 0) continue;

    withWorkspace(() => {
      const sums = grouping.sum(Matrix.zeros(grouping.levels, form.size), z, score);
      grouping.prior?.applyCovariance(sums, sums);
      const [a, modes] = [system.loaded(b), system.blockPart(u, b)];
      for (const entries of form.derivatives(covariance[b])) {
        const direction = out.column(next++).clear();
        for (const { row, column, value } of entries) {
          grouping.spread(direction, value * Math.SQRT1_2, z.column(row), modes.column(column));
          grouping.spread(direction, value * Math.SQRT1_2, a.column(column), sums.column(row));
        }
      }
      // A prior's shape moves its covariance K by -K dQ K, and K A's is the mode.
      const { prior } = grouping;
      if (prior?.shape) {
        const moved = applySparse(modes.clone(), prior.shape.slope, modes);
        grouping.spread(out.column(next - 1), -Math.SQRT1_2, a, prior.applyCovariance(moved, moved));
      }
    });
  }
}

/** Some columns of D, and W times them. Without `columns` they are zero, and only their product with W is not. */
export interface Directions {
  readonly count: number;
  readonly columns?: DesignColumns;
  /** W times the columns from `first` on. It may be written to `out`. */
  weighed(out: Matrix, first: number): Matrix;
}

export function weighted(columns: Matrix, weights: Weights | null, products = new DesignColumns(columns)): Directions {
  const weighed = (out: Matrix, first: number): Matrix => {
    const own = columns.column(first, out.columns);
    return weights ? weigh(out, weights, own) : own;
  };
  return { count: columns.columns, columns: products, weighed };
}

const PANEL = 8;

/** D'V^-1 D = D'W D - D'W A H^-1 A'W D. W D is formed a few columns at a time, as it is as large as the data. */
export function marginalGram(system: RandomSystem, rows: number, parts: readonly Directions[]): Dense {
  const starts = parts.map((_, k) => sum(parts.slice(0, k).map(({ count }) => count)));
  const size = sum(parts.map(({ count }) => count));
  return withWorkspace(() => {
    const [whitened, scratch] = [Matrix.unset(system.size, size), Matrix.zeros(rows, Math.min(PANEL, size))];
    const solved = system.solver.solve ? whitened.clone() : whitened;
    const gram = Matrix.zeros(size, size);
    const { values } = gram;
    for (const [k, { count, weighed }] of parts.entries()) {
      for (let first = 0; first < count; first += PANEL) {
        const panel = weighed(scratch.column(0, Math.min(PANEL, count - first)), first);
        const at = starts[k] + first;
        withWorkspace(() => {
          const halves = system.halves(panel);
          whitened.column(at, panel.columns).set(halves.left);
          if (solved !== whitened) solved.column(at, panel.columns).set(halves.right);
          for (const [other, part] of parts.slice(0, k + 1).entries()) {
            const height = other === k ? first + panel.columns : part.count;
            const block = part.columns?.crossProduct(panel, height).values;
            for (let j = 0; block && j < panel.columns; j++) {
              for (let i = 0; i < height; i++) values[at + j + (starts[other] + i) * size] = block[i + j * height];
            }
          }
        });
      }
    }
    return toDense(addGram(gram, -1, whitened, solved));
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

/** Below this share of the largest, a variance is lost in rounding. */
const RESOLVED = 1e-12;
/** A little curvature for the directions in which L only rotates. */
const ROTATION = 0.1;

/**
 * The curvature that L L' has itself: -2 dl / dG between the entries of one column of L. It is all that remains along
 * the directions in which G is singular. Its absolute value is taken, which changes nothing at a maximum.
 */
export function addLoadingCurvature(
  curvature: Dense,
  first: number,
  { form, grouping }: RandomBlock,
  parameters: Float64Array,
  inLoadings: Dense,
): void {
  const { size } = form;
  const loadings = form.loadings(parameters);
  const covariance = outerProduct(loadings);
  const ridge = RESOLVED * covariance.values.reduce((most, value) => Math.max(most, value), 1);
  for (let j = 0; j < size; j++) covariance.values[j * (size + 1)] += ridge;
  const inverse = new Cholesky(covariance, 1e-15).inverse();
  const twice = product(outerProduct(inLoadings, loadings), inverse);
  const { values, vectors } = symmetricEigen(dense(size, size, (i, j) => (at(twice, i, j) + at(twice, j, i)) / 2));
  const absolute = outerProduct(dense(size, size, (i, j) => at(vectors, i, j) * Math.sqrt(Math.abs(values[j]))));
  // Where L has vanished, the gradient in it no longer shows dl / dG. Those directions are held as firmly as any.
  const firmest = Math.max(grouping.levels, ...form.scaleParameters.map((j) => at(curvature, first + j, first + j)));
  for (const [k, value] of inverse.values.entries()) absolute.values[k] += firmest * ridge * value;
  const entries = form.derivatives(parameters).map(([entry]) => entry);
  for (const [j, b] of entries.entries()) {
    for (const [i, a] of entries.entries()) {
      if (a.column === b.column)
        curvature.values[first + i + (first + j) * curvature.rows] += at(absolute, a.row, b.row);
    }
    curvature.values[(first + j) * (curvature.rows + 1)] += ROTATION / (1 + parameters[j] ** 2);
  }
}
