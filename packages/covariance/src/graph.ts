import { indices } from "@glmm-select/core";
import { at, Cholesky, type Dense, dense, product, rowNorm, scaled } from "@glmm-select/linalg";
import { type CovarianceForm, entriesOf } from "./form.js";

/** G = D P^-1 D, where P has a unit diagonal and a parameter at each of `pairs` (i > j). The first parameters are D's. */
export function graphical(size: number, pairs: readonly number[][]): CovarianceForm {
  /** R, with R R' = P^-1. It is not a number unless P is positive definite, which makes the optimizer step back. */
  const rootOf = (weights: ArrayLike<number>): Dense => {
    const precision = dense(size, size, (i, j) => Number(i === j));
    for (const [e, [i, j]] of pairs.entries()) precision.values[i + j * size] = weights[e];
    const factor = new Cholesky(precision);
    return factor.dropped.length > 0 ? scaled(precision, Number.NaN) : factor.inverseRoot();
  };
  const loadings = (parameters: Float64Array): Dense => {
    const root = rootOf(parameters.subarray(size));
    return dense(size, size, (i, j) => parameters[i] * at(root, i, j));
  };
  return {
    name: "graph",
    size,
    rank: size,
    parameterCount: size + pairs.length,
    df: size + pairs.length,
    // Its columns keep their places, which the edges refer to.
    invariance: "scale",
    scaleParameters: indices(size),
    loadings,
    derivatives(parameters) {
      const [root, current] = [rootOf(parameters.subarray(size)), loadings(parameters)];
      // dR = -R U, where U is the upper triangle of R' dP R with half its diagonal.
      const inEdge = ([a, b]: number[]): Dense =>
        dense(size, size, (i, j) => {
          const change = at(root, a, i) * at(root, b, j) + at(root, b, i) * at(root, a, j);
          return i < j ? -change : i === j ? -change / 2 : 0;
        });
      return [
        ...indices(size).map((row) => indices(size).map((column) => ({ row, column, value: at(root, row, column) }))),
        ...pairs.map((pair) => entriesOf(product(current, inEdge(pair)))),
      ];
    },
    nearest(covariance) {
      const inverse = new Cholesky(covariance).inverse();
      let weights = pairs.map(([i, j]) => at(inverse, i, j) / Math.sqrt(at(inverse, i, i) * at(inverse, j, j)) || 0);
      while (Number.isNaN(rootOf(weights).values[0])) weights = weights.map((w) => (Number.isFinite(w) ? w / 2 : 0));
      const root = rootOf(weights);
      return Float64Array.from([
        ...indices(size).map((j) => Math.sqrt(at(covariance, j, j)) / rowNorm(root, j)),
        ...weights,
      ]);
    },
  };
}
