import { createRandom, indices, sum } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, prepare, resolveSettings } from "@glmm-select/model";
import { codeOf, expectClose, loadData, numericGradient } from "@glmm-select/testing";
import * as glmm from "glmm-select";
import { describe, expect, test } from "vitest";
import { LinearClass } from "../src/classes/linear-class.js";
import { ClassesObjective } from "../src/classes/mixture-objective.js";
import { panelOf } from "../src/panel.js";

const { fit, select, predict } = glmm;
const sleep = loadData("sleepstudy");
const SLEEP = "Reaction ~ Days + (Days | Subject)";
const estimates = ({ fixed }) => fixed.map(({ estimate }) => estimate);

/** Two thirds follow x1 with a random intercept, and a third follow x2 with a random slope too. */
const rows = (() => {
  const random = createRandom(3);
  return indices(120).flatMap((id) => {
    const [isFirst, b0, b1] = [id % 3 > 0, random.normal(), random.normal()];
    return indices(6).map((t) => {
      const [x1, x2, x3] = indices(3).map(random.normal);
      const y = isFirst ? 1 + 2 * x1 + b0 + random.normal() : -1 + (3 + b1) * x2 + b0 + 0.5 * random.normal();
      return { id, t, x1, x2, x3, f: "abc"[t % 3], y, w: 1 + (t % 2) };
    });
  });
})();
const CANDIDATES = "y ~ x1 + x2 + x3 + f + (x2 + x3 | id)";
const chosen = select(CANDIDATES, rows, { components: 2, starts: 6 });

test("one class is the ordinary fit, with weights and an offset too", () => {
  const one = fit(SLEEP, sleep, { components: 1 });
  expectClose([one.logLik, ...estimates(one)], [-875.9697, 251.4051, 10.4673], 1e-3);
  expectClose([one.sigma ** 2, ...one.random[0].sd.map((sd) => sd * sd)], [654.95, 565.5, 32.68], 0.1);
  expectClose(predict(one, sleep), predict(fit(SLEEP, sleep), sleep), 1e-2);
  const formula = "y ~ x1 + offset(x3) + (x2 || id)";
  const [mixed, plain] = [fit(formula, rows, { components: 1, weights: "w" }), fit(formula, rows, { weights: "w" })];
  expectClose([mixed.logLik, mixed.bic, mixed.fixed[1].se], [plain.logLik, plain.bic, plain.fixed[1].se], 1e-4);
});

test("the gradient matches differences", () => {
  withWorkspace(() => {
    const { problem } = prepare(designFor("y ~ x1 + (x2 + x3 | id)", rows, {}), resolveSettings({}));
    const own = new LinearClass(panelOf(problem), problem.blocks[0].form);
    const objective = new ClassesObjective([own, own]);
    const random = createRandom(1);
    const x = Float64Array.from(indices(2 * own.size + 1), () => 0.3 + random.uniform());
    const gradient = new Float64Array(x.length);
    objective.evaluate(x, gradient);
    expectClose(
      gradient,
      numericGradient((at) => objective.evaluate(at, new Float64Array(x.length)), x),
      1e-5,
    );
  });
});

test("the reported classes give the likelihood, the probabilities and the predictions by direct integration", () => {
  const model = fit("y ~ x1 + (1 | id)", rows, { components: 2, starts: 4 });
  const grid = indices(241).map((g) => (g - 120) / 20);
  const normal = (x, sd) => Math.exp(-((x / sd) ** 2) / 2) / (sd * Math.sqrt(2 * Math.PI));
  const predictions = predict(model, rows);
  let logLik = 0;
  for (const [i, level] of model.membership.levels.entries()) {
    const own = rows.filter(({ id }) => String(id) === level);
    const parts = model.components.map(({ weight, fixed, random, sigma }) => {
      const mean = ({ x1 }, u) => fixed[0].estimate + fixed[1].estimate * x1 + random[0].sd[0] * u;
      const masses = grid.map((u) =>
        own.reduce((p, row) => p * normal(row.y - mean(row, u), sigma), (weight * normal(u, 1)) / 20),
      );
      return { mass: sum(masses), first: sum(masses.map((mass, g) => mass * mean(own[0], grid[g]))) };
    });
    const whole = sum(parts.map(({ mass }) => mass));
    logLik += Math.log(whole);
    expectClose(
      model.membership.probabilities[i],
      parts.map(({ mass }) => mass / whole),
      1e-6,
    );
    expectClose(predictions[rows.indexOf(own[0])], sum(parts.map(({ first }) => first)) / whole, 1e-5);
  }
  expectClose(model.logLik, logLik, 1e-4);
  const average = sum(
    model.components.map(({ weight, fixed }) => weight * (fixed[0].estimate + 2 * fixed[1].estimate)),
  );
  expectClose(predict(model, [{ x1: 2, id: -1 }], { newGroups: "marginal" }), [average], 1e-9);
});

test("each class gets its own terms, by falling weight", () => {
  expect(chosen.components.map(({ formula }) => formula)).toEqual(["y ~ x1 + (1 | id)", "y ~ x2 + (x2 | id)"]);
  expectClose(
    chosen.components.map(({ weight }) => weight),
    [2 / 3, 1 / 3],
    0.02,
  );
  expect(chosen.formula).toBe("y ~ x1 + x2 + (x2 | id)");
  expect(chosen.df).toBe(4 + 6 + 1);
  expectClose(chosen.bic, 11 * Math.log(720) - 2 * chosen.logLik, 1e-9);
  // The classes are all but known, so a class's errors are those of a fit to its own subjects.
  const alone = fit(
    "y ~ x1 + (1 | id)",
    rows.filter(({ id }) => id % 3 > 0),
  );
  expectClose(chosen.components[0].fixed[1].se, alone.fixed[1].se, 2e-3);
  const gaps = predict(chosen, rows).map((value, i) => (value - rows[i].y) ** 2);
  expect(sum(gaps) / rows.length).toBeLessThan(0.75);
});

test("auto finds the number of classes", () => {
  expect(fit("y ~ x1 + x2 + (x2 | id)", rows, { components: "auto", starts: 4 }).components).toHaveLength(2);
  expect(fit(SLEEP, sleep, { components: "auto", starts: 4 }).comparison.length).toBeGreaterThanOrEqual(3);
});

test("keep, lambda and refit act on every class", () => {
  const options = { components: 2, starts: 3 };
  const kept = select(CANDIDATES, rows, { ...options, keep: "f + (x3 | id)", penalty: "mcp" });
  for (const { formula } of kept.components) expect(formula).toMatch(/x3 \+ f \+ \(.*x3 \| id\)/);
  const lasso = { penalty: "lasso", lambda: 0.2, lambdaRandom: 0, refit: false };
  expect(select(CANDIDATES, rows, { ...options, ...lasso }).vcov).toBeNull();
  const [one, plain] = [1, undefined].map((components) =>
    select("y ~ x1 + x2 + x3 + (1 | id)", rows, { ...lasso, components }),
  );
  expectClose([one.logLik, ...estimates(one)], [plain.logLik, ...estimates(plain)], 1e-3);
  const bare = select(CANDIDATES, rows, { ...options, penalty: "lasso", lambda: 0, lambdaRandom: 100 });
  expect(bare.components.map(({ random }) => random)).toEqual([[], []]);
  expect(predict(bare, rows).every(Number.isFinite)).toBe(true);
});

test("classes that coincide are flagged, and one that would collapse is not returned", () => {
  const same = rows.map((row) => ({ ...row, y: [0, 2, 1, 5, 3, 4][row.t] }));
  const { warnings } = fit("y ~ t + (1 | id)", same, { components: 2, starts: 4 });
  expect(warnings.map(({ code }) => code)).toContain("weakly-identified");
  const flat = { ...sleep, Reaction: sleep.Reaction.map((y, i) => (i < 30 ? 250 : y)) };
  for (const { sigma } of fit(SLEEP, flat, { components: 2 }).components) expect(sigma).toBeGreaterThan(1);
});

test("the residual variance is the classes' average, and the residuals have about that size", () => {
  const variance = chosen.components.reduce((total, { weight, sigma }) => total + weight * sigma ** 2, 0);
  expectClose(chosen.sigma ** 2, variance, 1e-10);
  const pearson = glmm.residuals(chosen, { type: "pearson" });
  expectClose(pearson.reduce((total, value) => total + value ** 2, 0) / pearson.length, 0.85, 0.2);
});

test("what needs a single class refuses by name", () => {
  const plain = fit("y ~ x1 + (1 | id)", rows);
  const calls = [
    () => glmm.confidenceIntervals(chosen, { method: "profile" }),
    () => glmm.predictIntervals(chosen, rows),
    () => glmm.eblup(chosen, rows),
    () => glmm.compareModels(plain, chosen),
  ];
  for (const call of calls) expect(call, String(call)).toThrow(/latent.classes/);
  expect(codeOf(() => glmm.testFixed(chosen, { test: "satterthwaite" }))).toBe("unsupported");
  expect(glmm.summary(chosen)).toMatch(/class/i);
  expect(glmm.classProbabilities(chosen).likeliest).toEqual(chosen.membership.likeliest);
});

test("bad requests get coded errors", () => {
  const code = (options, formula = SLEEP, run = fit) => codeOf(() => run(formula, sleep, options));
  for (const components of [0, 1.5, "two", null]) expect(code({ components })).toBe("invalid-option");
  expect(code({ starts: 3 })).toBe("invalid-option");
  expect(code({ components: 2, reml: true })).toBe("unsupported");
  expect(code({ components: 2, family: "gamma" })).toBe("unsupported");
  expect(code({ components: 2 }, "Reaction ~ Days")).toBe("unsupported");
  expect(code({ components: 2, lamda: 1 })).toBe("unknown-option");
  expect(code({ components: 10 })).toBe("empty-class");
  expect(code({ components: 2, search: "all" }, SLEEP, select)).toBe("unsupported");
  expect(code({ components: 2, keep: "Dayz" }, SLEEP, select)).toBe("invalid-option");
  expect(code({ components: 2, signal: { aborted: true } })).toBe("aborted");
});

describe("two classes that differ in their noise", () => {
  const random = createRandom(8);
  const visits = indices(60).flatMap((id) => {
    const [isNoisy, own] = [id % 5 < 2, random.normal()];
    return indices(6).map((t) => ({ id, t, y: (isNoisy ? 30 + t : 0) + own + (isNoisy ? 3 : 0.5) * random.normal() }));
  });
  const formula = "y ~ t + (1 | id)";
  const model = glmm.fit(formula, visits, { components: 2 });

  test("simulate gives each subject one class's line and its sigma, also once saved", () => {
    const data = indices(4000).map((i) => ({ id: `new ${i >> 1}`, t: 0 }));
    const [y] = glmm.simulate(glmm.loadModel(glmm.saveModel(model)), { data });
    for (const [k, { weight, sigma }] of model.components.entries()) {
      const gaps = indices(2000).flatMap((i) => (Number(y[2 * i] > 12) === k ? [y[2 * i] - y[2 * i + 1]] : []));
      expectClose(gaps.length / 2000, weight, 0.04);
      expectClose(Math.sqrt(sum(gaps.map((gap) => gap ** 2)) / (2 * gaps.length)) / sigma, 1, 0.08);
    }
    const [kept] = glmm.simulate(model, { groups: "fitted" });
    const quiet = glmm.predict(model, visits).flatMap((mean, i) => (mean < 12 ? [(kept[i] - mean) ** 2] : []));
    expectClose(Math.sqrt(sum(quiet) / quiet.length) / model.components[0].sigma, 1, 0.15);
  });

  test.each(["parametric", "cluster"])("the %s bootstrap agrees with the information", async (method) => {
    const { intervals, failed } = await glmm.bootstrap(formula, visits, { components: 2, starts: 2, runs: 60, method });
    const se = (name) => intervals.find(({ term }) => term === name).se;
    const ratios = [
      se("t") / model.fixed[1].se,
      ...model.components.map(({ fixed }, k) => se(`class ${k + 1}: t`) / fixed[1].se),
    ];
    expectClose([failed, ...ratios], [0, 1, 1, 1], 0.3);
  });
});
