// The solvers for large models, against the exact and dense ones on small models.
import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose } from "@glmm-select/testing";
import { fit, loadModel, randomEffects, saveModel, simulate, testFixed } from "glmm-select";
import { describe, expect, test } from "vitest";

const figures = (model) => [
  model.logLik,
  ...model.fixed.flatMap(({ estimate, se }) => [estimate, se]),
  ...model.random.flatMap(({ sd }) => sd),
];

function ratings(family) {
  const random = createRandom(5, family);
  const [users, slopes, items] = [300, 300, 120].map((count) => indices(count).map(() => 0.6 * random.normal()));
  return indices(6000).map(() => {
    const [user, item, x] = [
      Math.floor(300 * random.uniform()),
      Math.floor(120 * random.uniform() ** 2),
      random.normal(),
    ];
    const eta = (0.3 + slopes[user] / 2) * x + users[user] + items[item];
    return {
      user,
      item,
      day: (user + 3 * item) % 41,
      x,
      y: family === "poisson" ? random.poisson(Math.exp(eta)) : eta + random.normal(),
    };
  });
}

describe.each([
  ["gaussian", "y ~ x + (x | user) + (1 | item)", true],
  ["poisson", "y ~ x + (1 | user) + (1 | item)", false],
  ["gaussian", "y ~ x + (1 | day) + (x | item) + (1 | user)", false],
])("the iterative solver, %s %s", (family, formula, reml) => {
  test("agrees with the exact one within its own error", () => {
    const [iterative, exact] = ["iterative", "exact"].map((solver) =>
      fit(formula, ratings(family), { family, reml, solver }),
    );
    expect([iterative.solver, exact.solver, iterative.converged]).toEqual(["iterative", "exact", true]);
    expectClose(iterative.logLik, exact.logLik, 4 * iterative.diagnostics.logLikError + 0.01);
    expect(iterative.diagnostics.logLikError).toBeLessThan(0.5);
    expectClose(figures(iterative).slice(1), figures(exact).slice(1), 2e-3);
    const [own, other] = [iterative, exact].map((model) => randomEffects(model)[1].sd.flat());
    expectClose(
      own.map((sd, k) => sd / other[k]),
      own.map(() => 1),
      0.1,
    );
    if (reml) expectClose(testFixed(iterative).fixed[1].df / testFixed(exact).fixed[1].df, 1, 0.02);
  });
});

test("the iterative solver refuses what it cannot do", () => {
  const options = { family: "poisson", solver: "iterative", likelihood: "pql" };
  expect(codeOf(() => fit("y ~ (1 | user) + (1 | item)", ratings("poisson"), options))).toBe("unsupported");
});

const LEVELS = 160;
const lag = (i, j) => Math.abs(i - j);
const inPart = (i, j) => i < 60 === j < 60;
const PRECISIONS = {
  "a proper chain": (i, j) => (i === j ? 2.1 : -Number(lag(i, j) === 1)),
  "two random walks": (i, j) =>
    i === j ? 2 - Number([0, 59, 60, LEVELS - 1].includes(i)) : -Number(lag(i, j) === 1 && inPart(i, j)),
};

describe.each(Object.keys(PRECISIONS))("%s as sparse entries", (name) => {
  const precision = indices(LEVELS).map((i) => indices(LEVELS).map((j) => PRECISIONS[name](i, j)));
  const precisionEntries = precision.flatMap((row, i) =>
    row.flatMap((value, j) => (j <= i && value ? [[i, j, value]] : [])),
  );
  const random = createRandom(6);
  const data = indices(3 * LEVELS).map((i) => {
    const [t, g] = [i % LEVELS, i % 7];
    return { t, g, late: t >= 60, y: random.poisson(Math.exp(1 + Math.sin(t / 9) + 0.1 * g)) };
  });

  test.each([{ family: "poisson" }, { reml: true }])("gives the dense fit, with %o", (options) => {
    const [sparse, dense] = [{ precisionEntries }, { precision }].map((k) =>
      fit("y ~ late + known(1 | t, k) + (1 | g)", data, { ...options, matrices: { k } }),
    );
    expectClose(figures(sparse), figures(dense), 1e-4);
    expectClose(randomEffects(sparse)[0].sd.flat(), randomEffects(dense)[0].sd.flat(), 1e-4);
    expect(sparse.warnings).toEqual(dense.warnings);
    if (!options.reml) return;
    const roughness = (model) =>
      sum(simulate(model, { data, count: 40 }).flatMap((y) => indices(50).map((t) => (y[t] - y[t + 7]) ** 2))) / 2000;
    expectClose(roughness(loadModel(saveModel(sparse))) / roughness(dense), 1, 0.25);
  });
});

test("faulty entries are refused", () => {
  const data = indices(400).map((i) => ({ t: i % 200, y: Math.sin(i) }));
  const diagonal = indices(200).map((i) => [i, i, 1]);
  for (const extra of [
    [
      [0, 1, 0.1],
      [1, 0, 0.1],
    ],
    [[0, 1, 5]],
    [[0, -1, 1]],
    [[0, 1]],
    [[0, 1e9, 1]],
  ]) {
    expect(
      codeOf(() =>
        fit("y ~ known(1 | t, k)", data, { matrices: { k: { precisionEntries: [...diagonal, ...extra] } } }),
      ),
    ).toBe("invalid-matrix");
  }
});
