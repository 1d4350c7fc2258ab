import { createRandom, indices } from "@glmm-select/core";
import { expectClose } from "@glmm-select/testing";
import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix as Oracle } from "ml-matrix";
import { describe, expect, test } from "vitest";
import * as linalg from "../src/index.js";
import { workspaceBytes } from "../src/workspace.js";

const { Matrix, withWorkspace, dense, toMatrix, toRows, at } = linalg;
const random = createRandom(1);
const draw = (rows, columns) => dense(rows, columns, () => random.normal());
const oracle = (a) => new Oracle(toRows(a));
const expectSame = (actual, wanted, tolerance = 1e-10) =>
  expectClose(actual.values, wanted.transpose().to1DArray(), tolerance);
const definite = (n) => {
  const gram = linalg.crossProduct(draw(2 * n + 3, n));
  return dense(n, n, (i, j) => at(gram, Math.max(i, j), Math.min(i, j)));
};

// Sizes on both sides of every lane, tile and panel boundary.
test.each([
  [1, 1, 1],
  [2, 3, 1],
  [5, 7, 3],
  [8, 4, 9],
  [33, 65, 17],
  [130, 7, 301],
  [600, 5, 2],
])("products of %d by %d by %d", (m, n, k) => {
  const [a, b] = [draw(m, k), draw(k, n)];
  const wanted = oracle(a).mmul(oracle(b));
  const transposed = (x) => dense(x.columns, x.rows, (i, j) => at(x, j, i));
  expectSame(linalg.product(a, b), wanted);
  expectSame(linalg.crossProduct(transposed(a), b), wanted);
  expectSame(linalg.outerProduct(a, transposed(b)), wanted);
  withWorkspace(() =>
    expectSame(linalg.addGram(Matrix.zeros(k, k), 1, toMatrix(a)), oracle(a).transpose().mmul(oracle(a))),
  );
});

describe.each([1, 2, 7, 48, 49, 110])("a definite matrix of order %d", (n) => {
  const a = definite(n);

  test("Cholesky factor, inverse and solution", () => {
    const factor = new linalg.Cholesky(a);
    const b = draw(n, 1);
    expectSame(factor.lower, new CholeskyDecomposition(oracle(a)).lowerTriangularMatrix);
    expectSame(factor.inverse(), inverse(oracle(a)));
    expectClose(linalg.apply(a, factor.solve(b.values)), b.values, 1e-10);
  });

  test("eigenvalues and vectors", () => {
    const { values, vectors } = linalg.symmetricEigen(a);
    expectClose(
      values,
      new EigenvalueDecomposition(oracle(a)).realEigenvalues.sort((x, y) => y - x),
      1e-9,
    );
    expectSame(linalg.product(a, vectors), oracle(vectors).mmul(Oracle.diag([...values])), 1e-9);
  });
});

test("Cholesky drops a column that the earlier ones span", () => {
  const x = draw(9, 3);
  const repeated = dense(9, 4, (i, j) => (j === 2 ? at(x, i, 0) - at(x, i, 1) : at(x, i, Math.min(j, 2))));
  expect(new linalg.Cholesky(linalg.crossProduct(repeated), 1e-10).dropped).toEqual([2]);
});

test("a batch factors and inverts each of its matrices", () => {
  const [count, order] = [5, 4];
  const parts = indices(count).map(() => definite(order));
  withWorkspace(() => {
    const batch = new linalg.BatchCholesky(count, order);
    batch.entries.values.set(dense(count, order * order, (k, entry) => parts[k].values[entry]).values);
    expect(batch.factor()).toBe(true);
    const inverses = toRows(linalg.toDense(batch.invert(Matrix.zeros(count, order * order))));
    const full = parts.map((part) => oracle(part).add(Oracle.eye(order)));
    for (const [k, h] of full.entries()) expectClose(inverses[k], inverse(h).to1DArray(), 1e-12);
    const logs = full.flatMap((h) => new EigenvalueDecomposition(h).realEigenvalues.map(Math.log));
    expectClose(
      batch.logDeterminant(),
      logs.reduce((a, b) => a + b),
      1e-10,
    );
  });
});

test.each([
  ["sorted", (i) => Math.floor(i / 7)],
  ["shuffled", (i) => (i * 5) % 6],
])("a %s grouping acts as its indicator matrix", (_, groupOf) => {
  const [rows, levels] = [41, 6];
  const [a, v, u] = [draw(rows, 5), draw(rows, 1), draw(levels, 5)];
  const indicator = oracle(dense(rows, levels, (i, k) => Number(groupOf(i) === k)));
  withWorkspace(() => {
    const grouping = new linalg.Grouping(Int32Array.from(indices(rows), groupOf), levels);
    expectSame(
      grouping.sum(Matrix.zeros(levels, 5), toMatrix(a), toMatrix(v)),
      indicator.transpose().mmul(oracle(a).mulColumnVector(oracle(v))),
    );
    expectClose(
      grouping.spread(Matrix.zeros(rows), 1, toMatrix(a), toMatrix(u)).values,
      indicator.mmul(oracle(u)).mul(oracle(a)).sum("row"),
      1e-12,
    );
  });
});

test("exp, log and softplus are accurate over their range", () => {
  const x = indices(1401).map((k) => (k - 700) * 0.9973);
  const ratios = (actual, wanted) => actual.map((value, i) => value / wanted(x[i]));
  const ones = x.map(() => 1);
  withWorkspace(() => {
    const powers = linalg.exp(Matrix.zeros(x.length), Matrix.from(x));
    expectClose(ratios(powers.values, Math.exp), ones, 1e-15);
    expectClose(linalg.log(powers, powers).values, x, 2e-13);
    const terms = linalg.cumulantTerms(
      Matrix.zeros(x.length, 4),
      "softplus",
      Matrix.from(x),
      Matrix.zeros(x.length),
      Matrix.from(ones),
    );
    expectClose(
      terms.column(0).values,
      x.map((t) => -Math.max(t, 0) - Math.log1p(Math.exp(-Math.abs(t)))),
      2e-13,
    );
    expectClose(
      ratios(terms.column(2).values, (t) => 1 / (2 + 2 * Math.cosh(t))),
      ones,
      1e-14,
    );
  });
});

test.each([
  [150, 0.012],
  [90, 0.5],
])("a sparse factor of %d nodes at density %d solves and inverts", (nodes, density) => {
  const pairs = indices(nodes).flatMap((v) =>
    indices(v).flatMap((w) => (v >= 20 && random.uniform() < density ? [[v, w]] : [])),
  );
  const edges = { from: Int32Array.from(pairs, ([v]) => v), to: Int32Array.from(pairs, ([, w]) => w) };
  const widths = Int32Array.from(indices(nodes), (v) => 1 + (v % 2));
  const pattern = new linalg.SparsePattern(linalg.eliminate(nodes, edges, 20), widths);
  const own = (v) => indices(widths[v], pattern.firsts[v]);
  const entries = [...pairs, ...indices(nodes).map((v) => [v, v])].flatMap(([v, w]) =>
    own(v).flatMap((i) => own(w).map((j) => [i, j])),
  );
  const full = Oracle.zeros(pattern.size, pattern.size);
  for (const [i, j] of entries) {
    const value = i === j ? 30 : random.normal();
    full.set(i, j, value).set(j, i, value);
  }
  const wanted = inverse(full);
  withWorkspace(() => {
    const factor = new linalg.SparseCholesky(pattern);
    for (const [i, j] of entries) factor.entries.values[pattern.locate(i, j)] = full.get(i, j);
    expect(factor.factor()).toBe(true);
    const b = draw(pattern.size, 1);
    expectSame(factor.back(factor.forward(toMatrix(b))), wanted.mmul(oracle(b)));
    const { values } = factor.selectedInverse(Matrix.zeros(pattern.entryCount));
    expectClose(
      entries.map(([i, j]) => values[pattern.locate(i, j)]),
      entries.map(([i, j]) => wanted.get(i, j)),
      1e-12,
    );
  });
});

test("a workspace is released, also by an error", () => {
  expect(() => withWorkspace(() => Matrix.zeros(1000).missing())).toThrow(TypeError);
  expect(workspaceBytes()).toBe(0);
});

test("eigenvalues survive entries whose squares overflow, and NaN gives NaN", () => {
  const values = (unit) => linalg.symmetricEigen(dense(3, 3, (i, j) => (i === j ? 2 : 1) * unit)).values;
  expectClose(
    values(4e307).map((value) => value / 4e307),
    [4, 1, 1],
    1e-12,
  );
  expect(values(Number.NaN).every(Number.isNaN)).toBe(true);
});

const EXTREMES = [0, -0, 1e-310, 1e-17, -1e-17, 1e-9, -0.49, 0.51, -1, -2, 37, -37, 700, -700, 800, -800, 1e305];

test.each([
  ["exp", Math.exp],
  ["expm1", Math.expm1],
  ["log", Math.log],
  ["log1p", Math.log1p],
  ["logistic", (x) => 1 / (1 + Math.exp(-x))],
  ["softplus", (x) => Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)))],
  ["reciprocal", (x) => 1 / x],
])("%s agrees with Math over the whole line", (name, wanted) => {
  const points = [...EXTREMES, Infinity, -Infinity, Number.NaN, ...indices(41).map(() => 5 * random.normal())];
  const found = withWorkspace(() =>
    linalg.applyElementary(Matrix.zeros(points.length), name, Matrix.from(points)).toArray(),
  );
  const agrees = (a, b) => a === b || Object.is(a, b) || Math.abs(a / b - 1) < 1e-14;
  expect(points.filter((x, k) => !agrees(found[k], wanted(x)))).toEqual([]);
});

test("products with many centred indicators equal the dense ones", () => {
  const levels = indices(900).map(() => Math.floor(45 * random.uniform()));
  const slope = draw(900, 1).values;
  const x = dense(900, 46, (i, j) => (j === 3 ? slope[i] : Number(levels[i] === j) * (j % 2 ? slope[i] : 7) - j / 50));
  const [v, beta] = [draw(900, 3), draw(46, 1)];
  withWorkspace(() => {
    const columns = new linalg.DesignColumns(toMatrix(x));
    expectSame(columns.crossProduct(toMatrix(v)), oracle(x).transpose().mmul(oracle(v)));
    expectSame(columns.gram(), oracle(x).transpose().mmul(oracle(x)), 1e-9);
    expectSame(columns.addProduct(Matrix.filled(900, 1), beta.values), oracle(x).mmul(oracle(beta)).add(1));
  });
});
