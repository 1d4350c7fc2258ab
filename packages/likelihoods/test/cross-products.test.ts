// Crossed and nested Gaussian models from cross-products, against the dense formula on every row.
import { createRandom, indices } from "@glmm-select/core";
import { cholesky, diagonal } from "@glmm-select/covariance";
import { gaussian } from "@glmm-select/families";
import { Grouping, Matrix, withWorkspace } from "@glmm-select/linalg";
import { expectClose, numericGradient } from "@glmm-select/testing";
import { CholeskyDecomposition, Matrix as Plain } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { linearData, ProfiledObjective, weightedData } from "../src/index.js";

const [ROWS, FIXED] = [150, 5];

/** The first two factors share their columns, and the third has one of its own. */
function problemOf(levelsOf, random) {
  const draw = (count) => Matrix.from(indices(ROWS * count).map(random.normal), ROWS, count);
  const shared = draw(2);
  const terms = [
    [cholesky(2), shared],
    [diagonal(2), shared.clone()],
    [diagonal(1), draw(1)],
  ];
  const blocks = levelsOf.map((of, f) => {
    const index = Int32Array.from(indices(ROWS), of);
    return { grouping: new Grouping(index, Math.max(...index) + 1), form: terms[f][0], z: terms[f][1] };
  });
  const weights = Float64Array.from(indices(ROWS), (i) => 1 + (i % 4));
  const observations = { y: draw(1).toArray(), weights, levels: null, extra: [] };
  const family = gaussian();
  return {
    family,
    observations,
    conditional: family.bind(observations),
    offset: draw(1),
    x: draw(FIXED),
    intercept: false,
    blocks,
  };
}

const plainOf = ({ values, rows, columns }) => Plain.from1DArray(columns, rows, [...values]).transpose();
const logDeterminant = (root) =>
  2 * root.lowerTriangularMatrix.diag().reduce((total, pivot) => total + Math.log(pivot), 0);

function denseLogLik({ xy, blocks }, theta, reml) {
  const v = Plain.eye(ROWS);
  let next = 0;
  for (const { grouping, z, form } of blocks) {
    next += form.parameterCount;
    const a = plainOf(z).mmul(plainOf(form.loadings(theta.slice(next - form.parameterCount, next))));
    const products = a.mmul(a.transpose());
    v.apply((i, j) => grouping.index[i] === grouping.index[j] && v.set(i, j, v.get(i, j) + products.get(i, j)));
  }
  const [root, all] = [new CholeskyDecomposition(v), plainOf(xy)];
  const gram = all.transpose().mmul(root.solve(all));
  const symmetric = Plain.add(gram, gram.transpose()).div(2);
  const [whole, fixed] = [FIXED, FIXED - 1].map((last) =>
    logDeterminant(new CholeskyDecomposition(symmetric.subMatrix(0, last, 0, last))),
  );
  const freedom = ROWS - (reml ? FIXED : 0);
  return -(freedom * (whole - fixed - Math.log(freedom) + 1) + logDeterminant(root) + (reml ? fixed : 0)) / 2;
}

describe.each([
  ["crossed, with repeats", [(i) => i % 5, (i) => (i * i) % 3], true],
  ["nested", [(i) => Math.floor(i / 10), (i) => Math.floor(i / 50)], true],
  ["three factors", [(i) => i % 3, (i) => i % 2, (i) => Math.floor(i / 75)], true],
  ["crossed, a row in each cell", [(i) => Math.floor(i / 10), (i) => i % 10], false],
])("%s", (_, levelsOf, isCondensed) => {
  test.each([false, true])("the likelihood and its gradient, reml %s", (reml) =>
    withWorkspace(() => {
      const random = createRandom(5);
      const problem = problemOf(levelsOf, random);
      const data = linearData(problem);
      expect(data.xy.rows < ROWS / 2).toBe(isCondensed);
      const theta = Float64Array.from(
        problem.blocks.flatMap(({ form }) => indices(form.parameterCount)),
        random.normal,
      );
      const gradient = new Float64Array(theta.length);
      const value = new ProfiledObjective(data, { reml, rows: ROWS, knownSigma: null }).evaluate(theta, gradient);
      const dense = (at) => denseLogLik(weightedData(problem), at, reml);
      expectClose(value, dense(theta), 1e-9);
      expectClose(gradient, numericGradient(dense, theta), 1e-5);
    }),
  );
});
