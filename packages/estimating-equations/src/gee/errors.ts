// The covariance of the coefficients. All but the model-based one sum the clusters' influences on them.
import { indices } from "@glmm-select/core";
import { Cholesky, crossProduct, type Dense, dense, outerProduct, scaled, submatrix } from "@glmm-select/linalg";
import { type Equations, type Solution, solveEquations } from "./solve.js";

/** Null where some cluster's influence is not finite. */
export type Errors = (equations: Equations, solution: Solution) => Dense | null;

function sumOfSquares(influences: readonly (Float64Array | null)[]): Dense | null {
  const known = influences.filter((influence) => influence !== null);
  if (known.length < influences.length) return null;
  return outerProduct(dense(known[0].length, known.length, (j, c) => known[c][j]));
}

/** `solve` takes a cluster's score, and its rows of the slopes. */
function overClusters(
  { clusters }: Equations,
  { slopes, residuals }: Solution,
  solve: (score: Float64Array, own: Dense) => Float64Array | null,
): Dense | null {
  let end = 0;
  return sumOfSquares(
    clusters.map(({ rows: { length } }) => {
      const rows = indices(length, end);
      end += length;
      const own = submatrix(slopes, rows, indices(slopes.columns));
      return solve(crossProduct(own, submatrix(residuals, rows, [0])).values, own);
    }),
  );
}

export const sandwich: Errors = (equations, solution) => {
  const factor = new Cholesky(solution.information);
  return factor.dropped.length > 0 ? null : overClusters(equations, solution, (score) => factor.solve(score));
};

/** Mancl and DeRouen (2001). By Woodbury's identity, it solves with the information of the other clusters. */
export const smallSample: Errors = (equations, solution) =>
  overClusters(equations, solution, (score, own) => {
    const { information } = solution;
    const part = crossProduct(own).values;
    const others = new Cholesky({ ...information, values: information.values.map((all, k) => all - part[k]) }, 1e-9);
    return others.dropped.length > 0 ? null : others.solve(score);
  });

export const modelBased: Errors = (_, { information, dispersion }) =>
  scaled(new Cholesky(information).inverse(), dispersion);

export const jackknife: Errors = (equations, { beta }) => {
  const { clusters } = equations;
  const shrink = Math.sqrt(1 - 1 / clusters.length);
  return sumOfSquares(
    clusters.map((_, c) => {
      const without = solveEquations({ ...equations, clusters: clusters.toSpliced(c, 1) }, beta);
      const isFound = without.converged && new Cholesky(without.information, 1e-9).dropped.length === 0;
      return isFound ? without.beta.map((value, j) => shrink * (value - beta[j])) : null;
    }),
  );
};
