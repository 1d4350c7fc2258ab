import { createRandom, dot, indices, sum } from "@glmm-select/core";
import { Cholesky, dense } from "@glmm-select/linalg";
import { codeOf, expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { selectGraph } from "../src/index.js";
import { estimatePrecision } from "../src/precision.js";
import { correlationOf, scaleOf } from "../src/variables.js";

const EFFORT = { tolerance: 1e-10, persists: true };
const decay = (p) => dense(p, p, (i, j) => 0.9 ** Math.abs(i - j));

function chain(n, p, seed) {
  const random = createRandom(seed);
  const columns = [Float64Array.from(indices(n), random.normal)];
  while (columns.length < p)
    columns.push(columns.at(-1).map((value) => 0.9 * value + Math.sqrt(0.19) * random.normal()));
  return Object.fromEntries(columns.map((values, j) => [`v${j}`, values]));
}

test("the chain, the full graph and the empty one have closed forms", () => {
  const on = (isEdge) =>
    estimatePrecision(
      decay(5),
      indices(5).map((j) => indices(5).filter((k) => k !== j && isEdge(j, k))),
      EFFORT,
    ).matrix.values;
  const tridiagonal = dense(5, 5, (i, j) =>
    i === j ? (i % 4 ? 9.526316 : 5.263158) : Math.abs(i - j) === 1 ? -4.736842 : 0,
  );
  expectClose(
    on((j, k) => Math.abs(j - k) === 1),
    tridiagonal.values,
    1e-6,
  );
  expectClose(
    on(() => true),
    new Cholesky(decay(5)).inverse().values,
    1e-8,
  );
  expectClose(
    on(() => false),
    dense(5, 5, (i, j) => Number(i === j)).values,
    0,
  );
});

test("a star with more neighbours than rows is still fitted", () => {
  const columns = Object.values(chain(5, 9, 1));
  const r = correlationOf(columns, columns.map(scaleOf));
  const { matrix } = estimatePrecision(r, [indices(8, 1), ...indices(8).map(() => [0])], EFFORT);
  expectClose(new Cholesky(matrix).inverse().values.subarray(0, 9), r.values.subarray(0, 9), 1e-7);
});

test("cross-validation finds a chain, whose covariance is the sample's on its edges", () => {
  const data = chain(300, 8, 4);
  const { edges, covariance } = selectGraph({ ...data, label: indices(300).map((i) => `r${i}`) });
  expect(edges.map(({ from, to }) => from + to)).toEqual(indices(7).map((j) => `v${j}v${j + 1}`));
  expectClose(covariance[0][1], dot(data.v0, data.v1) / 300 - (sum(data.v0) * sum(data.v1)) / 300 ** 2, 1e-8);
});

test("refuses what has no graph", () => {
  const data = chain(6, 12, 1);
  expect(codeOf(() => selectGraph({ ...data, flat: indices(6).fill(1) }))).toBe("invalid-value");
  expect(codeOf(() => selectGraph({ ...data, twin: data.v0 }, { lambda: 0.1, threshold: 0.1 }))).toBe("invalid-data");
  const { v0, v5 } = chain(50, 6, 2);
  const summed = { v0, v5, total: v0.map((value, i) => value + v5[i]) };
  expect(codeOf(() => selectGraph(summed, { lambda: 0.01, threshold: 0.1 }))).toBe("too-many-terms");
  expect(selectGraph(summed).warnings.map(({ code }) => code)).toEqual(["weakly-identified"]);
  expect(codeOf(() => selectGraph(data, { lambda: -1 }))).toBe("invalid-option");
});
