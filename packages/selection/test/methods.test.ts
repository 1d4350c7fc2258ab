import { countWrongTerms, DESIGNS, simulateDesign } from "@glmm-select/designs";
import { expectClose, loadData } from "@glmm-select/testing";
import { defineCriterion, predict, select } from "glmm-select";
import { expect, test } from "vitest";

const small = {
  family: "gaussian",
  groups: 30,
  rowsPerGroup: 8,
  covariates: 6,
  slopes: 2,
  coefficients: [1, 2, 0, -1.5],
  loadings: [[1.5], [0.5, 1]],
};
const { formula, data, truth } = simulateDesign(small, 1);
const termsOf = (model) => model.fixed.map(({ term }) => term);

test.each(["crepe", "cholesky-icq", "factor-mcem"])(
  "%s selects both parts, and under a hierarchy no slope lacks its fixed effect",
  (method) => {
    const model = select(formula, data, { method });
    expect(model.likelihood).toBe("mcem");
    const needed = method === "cholesky-icq" ? [] : model.random[0].terms;
    expect(termsOf(model)).toEqual(expect.arrayContaining([...truth.fixed, ...needed]));
    expect(model.random[0].terms).toEqual(expect.arrayContaining(truth.random));
    expect(model.fixed.length).toBeLessThanOrEqual(4);
  },
);

test.each([
  "lmm-lasso",
  "em-lasso",
  "glmm-lasso",
  "glmm-lasso-threshold",
  "lasso",
  "adaptive-lasso",
  "multi-step-lasso",
  "relaxed-lasso",
])("%s finds the fixed terms and leaves the random ones as written", (method) => {
  const model = select("y ~ . + (x1 | g)", data, { method });
  expect(termsOf(model)).toEqual(expect.arrayContaining(truth.fixed));
  expect(model.formula).toMatch(/\(1 \+ x1 \| g\)$/);
  expect(model.selection.method).toBe(method);
});

test("without the hierarchy, a two-stage search does not let a slope absorb its fixed effect", () => {
  const simulated = simulateDesign(DESIGNS.ibrahim, 2);
  const model = select(simulated.formula, simulated.data, { search: "two-stage", hierarchy: false, refit: false });
  expect(termsOf(model)).toEqual(expect.arrayContaining(simulated.truth.fixed));
});

/** The steps that a forward and a backward search share, in pairs. */
function bothWays(ownFormula, ownData, options) {
  const [down, up] = ["path", "backward"].map(
    (search) => select(ownFormula, ownData, { ...options, search }).selection.path,
  );
  return up.map((step) => [down.find(({ lambda }) => lambda === step.lambda), step]);
}

test("a backward search meets the forward one where the penalty is convex", () => {
  const pairs = bothWays("y ~ . - g", data, { penalty: "lasso", criterion: "bic", refit: false });
  expect(pairs.length).toBeGreaterThan(10);
  for (const [down, up] of pairs) expectClose(up.logLik, down.logLik, 0.1);
});

test("a backward search holds a concave penalty's terms past the lambda at which they enter", () => {
  const simulated = simulateDesign(DESIGNS["crepe-binomial"], 2);
  const options = { family: "binomial", method: "crepe", likelihood: "laplace" };
  const pairs = bothWays(simulated.formula, simulated.data, options);
  expect(pairs.some(([down, up]) => up.random.length > down.random.length)).toBe(true);
});

test('rowWeights "slopes" leaves the random intercept in at a lambda that removes every penalized effect', () => {
  const groupsAt = (rowWeights) =>
    select(formula, data, { penalty: "lasso", lambda: 50, rowWeights }).random.flatMap(({ terms }) => terms);
  expect([groupsAt("equal"), groupsAt("slopes")]).toEqual([[], ["(Intercept)"]]);
});

test("a free random intercept does not hide a covariate that is constant within groups", () => {
  const options = { family: "poisson", method: "factor-mcem", likelihood: "laplace" };
  expect(termsOf(select("y ~ lbase + lage + (1 | subject)", loadData("epil"), options))).toContain("lbase");
});

test("where the chosen model is too large for the grid, the error gives its formula", () => {
  const options = { family: "poisson", likelihood: "quadrature", nodes: 200, lambdaRandom: 0 };
  expect(() => select("y ~ lbase + (period + V4 || subject)", loadData("epil"), options)).toThrow(/chose "y ~ lbase/);
});

test("the growth ratio finds the rank", () => {
  const simulated = simulateDesign(DESIGNS["factor-25"], 2);
  const model = select(simulated.formula, simulated.data, {
    family: "binomial",
    method: "factor-mcem",
    likelihood: "laplace",
  });
  expect(model.formula).toMatch(/d = 3\)$/);
  expect(countWrongTerms(model, simulated.truth).random).toBe(0);
});

test("without random effects IC_Q is the BIC", () => {
  const model = select("y ~ . - g", data, { criterion: "icq" });
  expectClose(model.selection.score, model.bic, 1e-6);
});

test("the cross-validated score is that of leaving each group out by hand", () => {
  const simulated = simulateDesign(
    {
      ...small,
      family: "binomial",
      groups: 5,
      rowsPerGroup: 60,
      covariates: 1,
      coefficients: [0.3, 1],
      loadings: [[1]],
    },
    3,
  );
  const rows = Array.from(simulated.data.y, (y, i) => ({ y, x: simulated.data.x1[i], g: simulated.data.g[i] }));
  const options = { family: "binomial", method: "lasso" };
  const { path } = select("y ~ x + (1 | g)", rows, options).selection;
  const { lambda, score } = path.at(-1);
  let deviance = 0;
  for (const group of new Set(simulated.data.g)) {
    const heldOut = rows.filter(({ g }) => g === group);
    const model = select(
      "y ~ x + (1 | g)",
      rows.filter(({ g }) => g !== group),
      { ...options, lambda },
    );
    for (const [i, p] of predict(model, heldOut, { newGroups: "marginal" }).entries())
      deviance -= 2 * Math.log(heldOut[i].y ? p : 1 - p);
  }
  expectClose(score, deviance, 0.5);
});

test("a user's criterion steers the search", () => {
  const stern = defineCriterion({ name: "stern", cost: ({ coefficients }) => 1e4 * coefficients });
  expect(termsOf(select(formula, data, { criterion: stern }))).toEqual(["(Intercept)"]);
});
