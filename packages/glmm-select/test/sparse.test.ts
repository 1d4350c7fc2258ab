// Fits that leave a term's indicators unwritten, against the same models on written columns.
import { createRandom } from "@glmm-select/core";
import { designFor, fitDesign, resolveSettings } from "@glmm-select/model";
import { describe, expect, it } from "vitest";
import { fit, fitted, loadModel, predict, randomEffects, saveModel, testFixed } from "../src/index.js";

/** Any request turns the sparse forms off. */
const written = (formula, data, options) =>
  fitDesign(designFor(formula, data, options), resolveSettings(options), { rough: false });

function expectClose(actual, expected, tolerance) {
  const [a, b] = [[actual].flat(3), [expected].flat(3)];
  expect(a).toHaveLength(b.length);
  expect(Math.max(0, ...a.map((value, k) => Math.abs(value - b[k])))).toBeLessThan(tolerance);
}

function expectSame(formula, data, options) {
  const [sparse, dense] = [fit(formula, data, options), written(formula, data, options)];
  expect(sparse.converged).toBe(true);
  expectClose([sparse.logLik, sparse.aic, sparse.bic], [dense.logLik, dense.aic, dense.bic], 1e-4);
  expect([sparse.df, sparse.groups]).toEqual([dense.df, dense.groups]);
  expect(sparse.fixed.map(({ term }) => term)).toEqual(dense.fixed.map(({ term }) => term));
  expect(sparse.random.map(({ terms }) => terms)).toEqual(dense.random.map(({ terms }) => terms));
  const numbers = (model) => [
    model.fixed.flatMap(({ estimate, se }) => [estimate, se]),
    model.vcov,
    model.random.flatMap(({ sd, correlation }) => [sd, ...correlation]),
    randomEffects(model).flatMap(({ modes, sd }) => [...modes, ...sd]),
    fitted(model, { scale: "link" }),
    predict(loadModel(saveModel(model)), data, { scale: "link" }),
  ];
  expectClose(numbers(sparse), numbers(dense), 1e-3);
  return [sparse, dense];
}

describe("a long series", () => {
  function series(rho, keep = 1) {
    const random = createRandom(4);
    const rows = [];
    for (let id = 0; id < 8; id++) {
      let drift = random.normal();
      for (let day = 0; day < 30; day++) {
        drift = rho * drift + Math.sqrt(1 - rho * rho) * random.normal();
        for (let again = 0; again < 2; again++) {
          const x = random.normal();
          const y = 0.3 * x + 0.8 * drift + 0.5 * random.normal() + 0.5 * (id % 3);
          if (random.uniform() < keep)
            rows.push({ id, day, time: day + (day % 3) / 4, x, y, count: Math.round(Math.exp(1 + y / 2)) });
        }
      }
    }
    return rows;
  }

  it.each([
    ["y ~ x + ar1(0 + factor(day) | id)", {}, 0.7, 1],
    ["y ~ x + ar1(0 + factor(day) | id) + (1 | id)", { reml: true }, -0.6, 0.5],
    ["count ~ x + ar1(0 + factor(day) | id)", { family: "poisson" }, 0.7, 0.5],
    ["count ~ x + ou(time | id)", { family: "poisson" }, 0.8, 0.6],
  ])("%s is the fit on the dense covariance", (formula, options, rho, keep) => {
    expectSame(formula, series(rho, keep), options);
  });
});

describe("a fixed factor of many levels", () => {
  const random = createRandom(5);
  const effects = Array.from({ length: 70 }, random.normal);
  const data = Array.from({ length: 600 }, (_, i) => {
    const [f, g, x] = [i % 70, Math.floor(25 * random.uniform()), 5 + random.normal()];
    const y = effects[f] + effects[g] * (1 + x / 3) + effects[i % 9] + random.normal();
    return { f, g, h: i % 9, x, z: random.normal(), ofLevel: Math.sin(f), w: 1 + (i % 3), y };
  });

  it.each([
    ["y ~ x + factor(f) + poly(z, 2) + (1 | g)", {}],
    ["y ~ factor(f) + x + (x | g) + (1 | h)", { reml: true, weights: "w" }],
    ["y ~ 0 + factor(f) + (1 | g)", {}],
    ["y ~ x + factor(f)", { reml: true }],
    ["y ~ ofLevel + factor(f) + (1 | g)", {}],
  ])("%s is the fit on written columns", (formula, options) => {
    const [sparse, dense] = expectSame(formula, data, options);
    expect(sparse.warnings).toEqual(dense.warnings);
    const freedom = (model) =>
      testFixed(model)
        .fixed.slice(0, 3)
        .map(({ df }) => df);
    expectClose(freedom(sparse), freedom(dense), 0.05);
  });
});
