import * as core from "@glmm-select/core";
import { codeOf, expectClose } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";

test("special functions match closed forms and R", () => {
  expectClose(core.logGamma(0.5), Math.log(Math.PI) / 2, 1e-14);
  expectClose(core.digamma(1), -0.5772156649015329, 1e-14);
  expectClose(core.trigamma(1), Math.PI ** 2 / 6, 1e-14);
  expectClose(core.logChoose(10, 3), Math.log(120), 1e-13);
  expectClose(core.normalQuantile(0.975), 1.959963984540054, 1e-14);
  expectClose(core.normalCdf(core.normalQuantile(1e-100)) * 1e100, 1, 1e-11);
  expectClose(core.logNormalCdf(-40), -804.6084420137538, 1e-10);
  expectClose(core.logNormalCdf(10) / -7.619853024160527e-24, 1, 1e-12);
});

describe("random numbers", () => {
  test.each([
    ["uniform", [], 0.5, 1 / 12],
    ["normal", [], 0, 1],
    ["gamma", [0.3], 0.3, 0.3],
    ["gamma", [7], 7, 7],
    ["beta", [2, 3], 0.4, 0.04],
    ["poisson", [3], 3, 3],
    ["poisson", [5000], 5000, 5000],
    ["binomial", [10, 0.2], 2, 1.6],
    ["binomial", [5000, 0.3], 1500, 1050],
  ])("%s%j has its mean and variance", (name, parameters, mean, variance) => {
    const random = core.createRandom(1, name);
    const count = 20_000;
    const gaps = core.indices(count).map(() => random[name](...parameters) - mean);
    expectClose(core.sum(gaps) / count, 0, 4 * Math.sqrt(variance / count));
    expectClose(core.dot(gaps, gaps) / count / variance, 1, 0.1);
  });

  test("seed and stream decide the draws", () => {
    const first = (...key) => core.createRandom(...key).uniform();
    expect(first(1, "a")).toBe(first(1, "a"));
    expect(new Set([first(1), first(2), first(1, 2), first(12)]).size).toBe(4);
  });

  test("every permutation is as likely", () => {
    const random = core.createRandom(1);
    const tally = new Map();
    for (const key of core.indices(6000).map(() => random.permutation(3).join()))
      tally.set(key, (tally.get(key) ?? 0) + 1);
    expectClose([...tally.values()], new Array(6).fill(1000), 120);
  });
});

test("names are ordered by code point, and the nearest is suggested", () => {
  expect(["😀", "\uffff", "a", "B", ""].sort(core.byCodePoint)).toEqual(["", "B", "a", "\uffff", "😀"]);
  expect(core.suggestName("famliy", ["link", "family"])).toBe('Did you mean "family"?');
  expect(core.suggestName("other", ["link"])).toBe('Choose from "link".');
  expect(codeOf(() => core.choose("family", "constructor", {}))).toBe("invalid-option");
  expect(codeOf(() => core.refuseUnknownOptions("fit", { sead: 1 }, ["seed"]))).toBe("unknown-option");
});

test("a table loads each column once, and only when asked", () => {
  const loaded = [];
  const table = new core.Table(
    ["a", "b"],
    0,
    (name) => loaded.push(name) && { kind: "numeric", values: new Float64Array(0) },
  );
  expect(table.column("a")).toBe(table.column("a"));
  expect(loaded).toEqual(["a"]);
  expect(codeOf(() => table.column("c"))).toBe("unknown-column");
});

test("a factor's levels are sorted, and its codes follow", () => {
  const builder = new core.FactorBuilder();
  const { codes, levels } = builder.finish(
    Int32Array.from(["b", "b", null, "a"], (cell) => (cell ? builder.code(cell) : -1)),
  );
  expect([[...codes], levels]).toEqual([
    [1, 1, -1, 0],
    ["a", "b"],
  ]);
});

test("a reporter stops once its signal is aborted", () => {
  const controller = new AbortController();
  const report = core.createReporter({
    signal: controller.signal,
    onProgress: ({ done }) => done > 0 && controller.abort(),
  });
  expect([0, 1].map((done) => codeOf(() => report("fit", done)))).toEqual([null, "aborted"]);
});
