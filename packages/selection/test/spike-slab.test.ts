import { createRandom, indices } from "@glmm-select/core";
import { buildDesign } from "@glmm-select/formula";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import { fit, prepare, resolveSettings } from "@glmm-select/model";
import { codeOf, expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { select } from "../src/index.js";
import { Noise } from "../src/spike-slab/noise.js";
import { Variational } from "../src/spike-slab/variational.js";

const random = createRandom(8);
const [people, sites] = [40, 7].map((count) => indices(count).map(() => indices(2).map(random.normal)));
const noise = [[], []];
const rows = indices(240).map((i) => {
  const x = indices(300).map(random.normal);
  const [id, visit, site, z] = [Math.floor(i / 6), i % 2, i % 7, random.normal()];
  const [f, idle] = indices(2).map(() => "pqr"[Math.floor(3 * random.uniform())]);
  const effects = people[id][0] + people[id][1] * z + sites[site][0];
  noise[visit].push((visit ? 1.5 : 0.5) * random.normal());
  const y = 10 + 2 * x[0] - x[1] + 2 * Number(f === "q") + effects + noise[visit].at(-1);
  return { y, id, visit, site, z, f, idle, ...Object.fromEntries(x.map((value, k) => [`x${k}`, value])) };
});

test.each(["|", "||"])("it finds the terms among more columns than rows, and its bound never falls (%s)", (bar) => {
  const formula = `y ~ . - z + (z ${bar} id) + (1 | site)`;
  const model = select(formula, rows, { method: "spike-slab", varianceBy: "visit", orders: 2 });
  const { bounds, residual, fixed } = model.selection.posterior;
  expect(model.formula).toBe(`y ~ f + x0 + x1 + (1 + z ${bar} id) + (1 | site)`);
  expect(bounds.every((bound, k) => k === 0 || bound >= bounds[k - 1] - 1e-9 * Math.abs(bound))).toBe(true);
  expectClose(
    residual.map(({ variance }) => Math.sqrt(variance)),
    noise.map((own) => Math.hypot(...own) / Math.sqrt(120)),
    0.15,
  );
  const weighted = fit(model.formula, rows, { weights: rows.map(({ visit }) => 1 / residual[visit].variance) }).fixed;
  const means = weighted.map((own) => fixed.find(({ term }) => term === own.term).mean);
  expectClose(
    means,
    weighted.map(({ estimate }) => estimate),
    0.03,
  );
});

test("with every term kept, its posterior is near the REML fit", () => {
  const formula = "y ~ x0 + x1 + f + (z | id)";
  const shrunken = select(formula, rows, { method: "spike-slab", keep: "x0 + x1 + f", refit: false });
  const figures = ({ fixed, random: [{ sd }], sigma }) => [...fixed.map(({ estimate }) => estimate), ...sd, sigma];
  expectClose(figures(shrunken), figures(fit(formula, rows, { reml: true })), 0.06);
});

test("with forced columns and the variances held, it converges to generalized least squares", () => {
  withWorkspace(() => {
    const { x, blocks, observations } = prepare(buildDesign("y ~ x0 + (1 | id)", rows), resolveSettings({})).problem;
    const terms = [0, 1].map((first) => ({ first, count: 1, isForced: true }));
    const variational = new Variational(
      x,
      Matrix.from(observations.y),
      terms,
      new Noise(blocks, new Int32Array(240), 1),
    );
    for (let pass = 0; pass < 30; pass++) variational.sweep([0, 1]);
    // Within a group of six, V = I + 11' has the inverse I - 11' / 7.
    const total = (v, first) => v.slice(first, first + 6).reduce((a, b) => a + b);
    const form = (a, b) => a.reduce((all, value, i) => all + value * (b[i] - total(b, i - (i % 6)) / 7), 0);
    const [one, slope, y] = [x.column(0).values, x.column(1).values, observations.y];
    const [a, b, c, u, v] = [form(one, one), form(one, slope), form(slope, slope), form(one, y), form(slope, y)];
    expectClose(
      variational.means,
      [c * u - b * v, a * v - b * u].map((value) => value / (a * c - b * b)),
      1e-8,
    );
  });
});

test("a curve enters when no other term is in", () => {
  const bent = rows.map(({ x0, x1, x2 }) => ({ x0, x1, y: Math.sin(2 * x0) + x2 }));
  expect(select("y ~ s(x0) + s(x1)", bent, { method: "spike-slab" }).formula).toBe("y ~ s(x0)");
});

test("it refuses options and terms that it cannot honour", () => {
  const attempt = (formula, options) => codeOf(() => select(formula, rows, { method: "spike-slab", ...options }));
  expect(attempt("y ~ x0 + (1 | id)", { lambda: 1 })).toBe("invalid-option");
  expect(attempt("y ~ x0 + cs(0 + f | id)")).toBe("unsupported");
  expect(attempt("visit ~ x0 + (1 | id)", { family: "binomial" })).toBe("unsupported");
  expect(codeOf(() => select("y ~ x0", rows, { varianceBy: "visit" }))).toBe("invalid-option");
});
