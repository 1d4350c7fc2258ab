import { createRandom, dot, indices, sum } from "@glmm-select/core";
import { apply, Cholesky, crossProduct, dense } from "@glmm-select/linalg";
import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { mix } from "../src/hashing/minwise.js";
import { readTokens } from "../src/hashing/tokens.js";
import { buildDesign } from "../src/index.js";

/** S, a column at a time. */
function hashed(x, size, rest = "") {
  const { random } = buildDesign(`y ~ hash(x, ${size}${rest})`, { x, y: x.map(() => 0) });
  return random[0].terms[0].columns.map(({ values }) => values.map((value) => value * Math.sqrt(size)));
}

test("the hash has its reference values", () => {
  expect(mix(1) >>> 0).toBe(0x514e28b7);
  const row = { indices: [0, 5, 17, 1000000], values: [1, 2, 3, 4] };
  expectClose(
    hashed([row], 8).map(([value]) => value),
    [-3, -4, 1, -3, 3, 2, 3, 4],
    1e-12,
  );
});

test("words have the FNV-1a hash of their UTF-8", () => {
  const words = ["a", "é", "日本", "😀x", "007"];
  const keys = [];
  readTokens(` ${words.join(" \t")} `, (key) => keys.push(key));
  const fnv = (word) => [...Buffer.from(word)].reduce((h, byte) => Math.imul(h ^ byte, 16777619), 2166136261);
  expect(keys).toEqual(words.map(fnv));
});

test("order, repeats, zeros and the form of a row do not matter", () => {
  const valued = { indices: ["a", "b", 7, "z", "a"], values: [0.5, 1, 1, 0, 0.5] };
  for (const [first, ...others] of hashed(["a b 7", "7  b a b", ["b", 7, "a"], new Set(["a", "b", "7"]), valued], 32)) {
    expect(others).toEqual([first, first, first, first]);
  }
});

test("the toy example and Theorem 1 hold over every ordering and sign", () => {
  const x = [
    [0, 7, 0, 9],
    [0, 0, 1, 4],
    [1, 0, 2, 0],
    [0, 6, 1, 0],
    [8, 5, 0, 0],
  ];
  const columns = hashed(
    x.map((values) => ({ indices: [0, 1, 2, 3], values })),
    4096,
    ", maps = 2",
  );
  const draw = (k, j) => mix(mix(k) ^ mix((mix(1) + Math.imul(0x9e3779b9, j)) | 0)) >>> 0;
  const cases = new Map();
  for (const [l, s] of columns.entries()) {
    const raw = indices(4).map((k) => draw(k, 2 * l + 1));
    const ranks = raw.map((own) => raw.filter((other) => other <= own).length);
    const signs = indices(4).map((k) => (draw(k, 2 * l + 2) >>> 31 ? -1 : 1));
    const b = 2 * sum([1, -2, 3, 0.5].map((beta, k) => (beta * signs[k] * (12 - 3 * ranks[k])) / 7));
    cases.set(`${ranks}/${signs}`, { s, b });
  }
  expect(cases.size).toBe(384);
  expectClose(cases.get("2,3,1,4/1,-1,-1,1").s, [-7, -1, -2, -1, 8], 1e-12);
  const mean = (f) => sum([...cases.values()].map(f)) / 384;
  expectClose(
    indices(5).map((i) => mean(({ s, b }) => s[i] * b)),
    [-9.5, 5, 7, -9, -2],
    1e-12,
  );
  expectClose(
    indices(5).map((i) => mean(({ s }) => s[0] * s[i])),
    [65, 12, 0, 14, 35 / 3],
    1e-12,
  );
  expectClose(
    mean(({ b }) => b * b),
    36.642857,
    1e-6,
  );
});

test("products of rows estimate their Jaccard index", () => {
  const sets = [indices(20), indices(20, 10), [0, 1, 2], [2, 3], indices(10), indices(10, 10)];
  const columns = hashed(sets, 4000, ", maps = 25");
  const similarity = (i) => sum(columns.map((s) => s[i] * s[i + 1])) / columns.length;
  expectClose([0, 2, 4].map(similarity), [1 / 3, 1 / 4, 0], 0.012);
});

test("least squares on the maps has the errors of the paper's model", { timeout: 120000 }, () => {
  const [n, runs] = [1000, 6];
  const errors = [0, 0, 0, 0];
  for (let run = 0; run < runs; run++) {
    const random = createRandom(run);
    const rows = indices(n).map(() => indices(100).filter(() => random.uniform() < 0.1));
    const beta = indices(100).map(random.normal);
    const raw = rows.map((row) => sum(row.map((k) => beta[k])));
    const size = Math.sqrt(dot(raw, raw) / n);
    const pairs = indices(100).map(() => random.permutation(100).slice(0, 2));
    const both = rows.map((row) => pairs.filter(([a, b]) => row.includes(a) && row.includes(b)).length);
    const truths = [0, 1].map((kappa) => raw.map((value, i) => value / size + kappa * both[i]));
    const ys = truths.map((f) => dense(n, 1, (i) => f[i] + 0.5 * random.normal()));
    const all = hashed(rows, 256, `, maps = 10, seed = ${run}`);
    const fits = indices(10).map((map) => {
      const means = indices(256).map((j) => sum(all[256 * map + j]) / n);
      const s = dense(n, 256);
      for (const [j, mean] of means.entries())
        for (let i = 0; i < n; i++) s.values[i + j * n] = all[256 * map + j][i] - mean;
      const gram = crossProduct(s);
      for (let j = 0; j < 256; j++) gram.values[j * 257] *= 1.01;
      const factor = new Cholesky(gram);
      return ys.map((y) => [apply(s, factor.solve(crossProduct(s, y).values)), sum(y.values) / n]);
    });
    for (const [k, [kappa, maps]] of [
      [0, 1],
      [0, 10],
      [1, 1],
      [1, 10],
    ].entries()) {
      const at = (i) => sum(fits.slice(0, maps).map((fit) => fit[kappa][0][i] + fit[kappa][1])) / maps;
      errors[k] += sum(truths[kappa].map((f, i) => (at(i) - f) ** 2)) / n / runs;
    }
  }
  expectClose(
    [0.282, 0.106, 1.031, 0.654].map((reference, k) => errors[k] / reference),
    [1, 1, 1, 1],
    0.15,
  );
  // Ridge on the tokens themselves, at its best lambda.
  expect(errors[3]).toBeLessThan(0.747);
});
