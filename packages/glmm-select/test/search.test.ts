// A search beside further parts, in other units, and on the solvers for large data.
import { createRandom, indices } from "@glmm-select/core";
import { codeOf, expectClose } from "@glmm-select/testing";
import { checkModel, fit, select, testFixed } from "glmm-select";
import { describe, expect, test } from "vitest";

function rowsOf(count, response) {
  const random = createRandom(3, "search");
  const [u, v] = [60, 40].map((levels) => indices(levels).map(() => random.normal()));
  return indices(count).map((i) => {
    const [g, h] = [i % 60, Math.floor(40 * random.uniform())];
    const row = { g, h, x1: random.normal(), x2: random.normal(), x3: random.normal(), f: "abc"[(i % 7) % 3] };
    return { ...row, y: response({ ...row, u: u[g], v: v[h] }, random) };
  });
}

describe("a random term in the zero part", () => {
  const rows = rowsOf(900, ({ x1, u }, random) =>
    random.uniform() < 1 / (1 + Math.exp(-1.5 * u)) ? 0 : 1 + random.poisson(Math.exp(1 + 0.4 * x1)),
  );
  const options = { family: "hurdle-poisson", zeroFormula: "~ (1 | g)" };

  test("stays out of the mean, and is in the chosen model", () => {
    const model = select("y ~ x1 + x2", rows, options);
    expect([model.formula, model.selection.randomCandidates]).toEqual(["y ~ x1", 0]);
    expectClose(model.logLik, fit("y ~ x1", rows, options).logLik, 1e-6);
    expect(model.logLik).toBeGreaterThan(fit("y ~ x1", rows, { family: options.family }).logLik + 20);
    expect(checkModel(model).warnings).toEqual([]);
  });

  test("needs a refit", () => {
    expect(codeOf(() => select("y ~ x1 + x2", rows, { ...options, refit: false }))).toBe("unsupported");
  });
});

test("the path of a Student t response does not depend on its units", () => {
  const rows = rowsOf(300, ({ x1, x2, u }, random) => x1 + 0.3 * x2 + u + random.normal() / (0.4 + random.uniform()));
  const [plain, scaled] = [1, 1000].map((unit) =>
    select(
      "y ~ x1 + x2 + x3 + (1 | g)",
      rows.map((row) => ({ ...row, y: unit * row.y })),
      { family: "student-t", refit: false },
    ),
  );
  expect(scaled.formula).toBe(plain.formula);
  expectClose(scaled.selection.path[0].lambda / plain.selection.path[0].lambda, 1000, 5);
  expectClose(
    scaled.fixed.map(({ estimate }) => estimate / 1000),
    plain.fixed.map(({ estimate }) => estimate),
    1e-3,
  );
});

test("the cross-products of a large normal response give each model the likelihood of its rows", () => {
  const rows = rowsOf(2400, ({ x1, x2, u }, random) => 30 + u + (1 + u / 3) * x1 + x2 / 4 + random.normal()).map(
    // Some groups have one row, and one is far larger than the rest.
    (row, i) => ({ ...row, g: i < 5 ? 100 + i : i < 400 ? 0 : row.g, w: 50 * (1 + (i % 3)), level: row.g % 4 }),
  );
  const model = select("y ~ x1 + x2 + x3 + level + f + offset(x3 / 2) + (x1 + x2 + f | g)", rows, { weights: "w" });
  const { tried, misfit } = model.selection;
  expect([model.random[0].terms, misfit?.varianceTerms ?? []]).toEqual([["(Intercept)", "x1"], []]);
  expect(tried.length).toBeGreaterThan(3);
  for (const { formula, logLik } of tried.slice(0, 4)) {
    expectClose(logLik, fit(formula, rows, { weights: "w" }).logLik, 0.02);
  }
});

describe("the iterative solver", () => {
  const SOLVERS = ["iterative", "exact"];

  test.each(["gaussian", "poisson"])("chooses and checks a %s model as the exact one does", (family) => {
    const rows = rowsOf(1200, ({ x1, u, v }, random) => {
      const eta = (0.4 + 0.3 * v) * x1 + 0.5 * (u + v);
      return family === "poisson" ? random.poisson(Math.exp(eta)) : eta + random.normal();
    });
    const models = SOLVERS.map((solver) => select("y ~ x1 + x2 + f + (1 | g) + (x1 | h)", rows, { family, solver }));
    expect(models.map(({ solver }) => solver)).toEqual(SOLVERS);
    expect(models[0].formula).toBe(models[1].formula);
    expect(models[0].fixed.map(({ term }) => term)).toEqual(["(Intercept)", "x1"]);
    const [own, exact] = models.map((model) => checkModel(model).checks.map(({ code, flagged }) => [code, flagged]));
    expect(own).toEqual(exact);
  });

  test("gives the robust errors of nested factors", () => {
    const rows = rowsOf(900, ({ x1, u }, random) => x1 + u + random.normal()).map((row) => ({ ...row, h: row.h % 3 }));
    const [own, exact] = SOLVERS.map((solver) =>
      testFixed(fit("y ~ x1 + (1 | g/h)", rows, { solver }), { test: "robust" }).fixed.map(({ se }) => se),
    );
    expectClose(own, exact, 1e-3);
  });
});
