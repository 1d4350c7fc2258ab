// Exact results for a Gaussian model with one scalar random term, from the eigenvalues of Z'(I - P_X) Z.
import { createRandom, dot, indices, sum } from "@glmm-select/core";
import {
  addProduct,
  Cholesky,
  columnOf,
  dense,
  inner,
  Matrix,
  outerProduct,
  product,
  symmetricEigen,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { prepare } from "@glmm-select/model";
import { fTail, solveFalling } from "../distributions.js";
import type { Source } from "../options.js";
import { cross } from "./marginal.js";
import { linearRows, soleGrouping } from "./rows.js";

/** With more groups the eigenvalues are slow to find, and the large-sample results are close. */
const MOST_LEVELS = 300;
const DRAWS = 10_000;

export interface Spectrum {
  /** The positive eigenvalues, for a random column of unit mean square. */
  readonly values: readonly number[];
  /** The squared projection of the response on each. */
  readonly squares: readonly number[];
  /** What is left of it, and its degrees of freedom. */
  readonly residual: number;
  readonly freedom: number;
}

/** Null for any other model. */
export function spectrumOf({ design, settings, estimate }: Source): Spectrum | null {
  const [block, ...others] = design.random;
  const isPlain = settings.family.normal?.knownSigma === null && !estimate.mixture;
  if (!isPlain || !block || others.length > 0 || block.levels.length > MOST_LEVELS) return null;
  return withWorkspace(() => {
    const { problem } = prepare(design, settings);
    if (problem.blocks[0].z.columns > 1 || !soleGrouping(problem.blocks)) return null;
    const { xy, blocks, rows } = linearRows(problem, estimate.parameters);
    const [{ grouping, z }] = blocks;
    const [x, y] = [xy.column(0, xy.columns - 1), xy.column(xy.columns - 1)];
    const gram = new Cholesky(cross(x, x));
    addProduct(y, -1, x, Matrix.from(gram.solve(cross(x, y).values)));
    const sums = (a: Matrix): Matrix => grouping.sum(Matrix.zeros(grouping.levels, a.columns), a, z);
    const [sizes, pulls] = [sums(z).values, sums(y).values];
    const shared = outerProduct(product(toDense(sums(x)), gram.inverseRoot()));
    const m = grouping.levels;
    const { values, vectors } = symmetricEigen(
      dense(m, m, (i, j) => (i === j ? sizes[i] : 0) - shared.values[i + j * m]),
    );
    const kept = indices(m).filter((s) => values[s] > 1e-9 * Math.max(...sizes));
    const squares = kept.map((s) => dot(columnOf(vectors, s), pulls) ** 2 / values[s]);
    const freedom = rows - x.columns - kept.length;
    if (kept.length === 0 || freedom < 1) return null;
    return { values: kept.map((s) => values[s]), squares, residual: inner(y, y) - sum(squares), freedom };
  });
}

/** The exact interval for the term's variance over the residual's, by inverting Wald's F pivot. */
export function ratioInterval({ values, squares, residual, freedom }: Spectrum, level: number): number[] {
  const below = (ratio: number): number => {
    const between = sum(squares.map((square, s) => square / (1 + ratio * values[s]))) / values.length;
    return 1 - fTail((between * freedom) / residual, values.length, freedom);
  };
  return [(1 + level) / 2, (1 - level) / 2].map((share) => solveFalling(below, share));
}

/** The chance of a REML ratio above `statistic` when the variance is zero (Crainiceanu and Ruppert 2004). */
export function exactRatioTail({ values, freedom }: Spectrum, statistic: number, seed: number | string): number {
  if (statistic <= 0) return 1;
  const typical = sum(values) / values.length;
  const grid = indices(100).map((g) => {
    const shrinks = Float64Array.from(values, (value) => 1 / (1 + (Math.exp(g / 6 - 6) * value) / typical));
    // The ratio passes the statistic where the sum of squares shrinks below this share of itself.
    const share = Math.exp((sum(shrinks.map(Math.log)) - statistic) / (freedom + values.length));
    return { shrinks, share };
  });
  const random = createRandom(seed, "ratio");
  let count = 0;
  for (let draw = 0; draw < DRAWS; draw++) {
    const squares = Float64Array.from(values, () => random.normal() ** 2);
    const rest = 2 * random.gamma(freedom / 2);
    const total = rest + sum(squares);
    if (grid.some(({ shrinks, share }) => rest + dot(shrinks, squares) <= share * total)) count++;
  }
  return (1 + count) / (1 + DRAWS);
}
