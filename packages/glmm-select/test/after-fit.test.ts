// What follows the fit of a model with further parts, by closed forms.
import { createRandom, indices, normalQuantile, sum } from "@glmm-select/core";
import { expectClose, loadData } from "@glmm-select/testing";
import {
  fit,
  predict,
  predictIntervals,
  predictProbabilities,
  predictSurvival,
  predictWithErrors,
  randomEffects,
  residuals,
  simulate,
  splitTest,
  stability,
  summary,
  varianceExplained,
} from "glmm-select";
import { expect, test } from "vitest";

const random = createRandom(5, "after-fit");
const effects = indices(30).map(() => [random.normal(), random.normal()]);
const logistic = (value) => 1 / (1 + Math.exp(-value));
const rows = indices(300).map((i) => {
  const [x, [u, v]] = [random.normal(), effects[i % 30]];
  const isZero = random.uniform() < logistic(x + 1.5 * v - 0.5);
  const successes = sum(indices(12).map(() => Number(random.uniform() < logistic(0.3 * x + 0.4 * u))));
  const y = x + u + Math.exp(0.3 * x + 0.6 * v) * random.normal();
  const time = -Math.log(random.uniform());
  return {
    g: `g${i % 30}`,
    a: "pq"[i % 2],
    b: "rs"[Number(i % 4 === 1)],
    x,
    y,
    time,
    event: 1,
    k: isZero ? 0 : successes,
  };
});
const Z = normalQuantile(0.975);

test("an empty cell has no survival and no draws", () => {
  const model = fit("Surv(time, event) ~ a * b", rows, { family: "piecewise-exponential", cuts: [1] });
  const data = ["s", "r"].map((b) => ({ a: "p", b }));
  const [empty, filled] = predictSurvival(model, data, { times: [0.5] });
  expect(empty).toBeNull();
  expectClose(filled[0], Math.exp(-0.5 * Math.exp(model.fixed[0].estimate)), 1e-10);
  expect(simulate(model, { data })[0]).toEqual([null, expect.any(Number)]);
});

test("the probability of a success allows for the row's own zero part", () => {
  const model = fit("cbind(k, 12 - k) ~ x", rows, { family: "zero-inflated-binomial", zeroFormula: "~ x" });
  const at = (part) => logistic(part[0].estimate + 2 * part[1].estimate);
  const [found] = predictProbabilities(model, [{ x: 2 }]);
  expectClose(Object.values(found)[1], at(model.fixed) * (1 - at(model.zero)), 1e-10);
});

test("deviance residuals are given the effects in the dispersion", () => {
  const model = fit("y ~ x + (1 | g)", rows, { dispersionFormula: "~ x + (1 | g)" });
  const pearson = residuals(model, { type: "pearson" });
  for (const [i, value] of residuals(model, { type: "deviance" }).entries()) expectClose(value, pearson[i], 1e-5);
});

test("quantile residuals are given the effects in the zero part", () => {
  const model = fit("k ~ x", rows, { family: "hurdle-poisson", zeroFormula: "~ x + (1 | g)" });
  const [{ levels, modes }] = randomEffects(model);
  const found = residuals(model, { type: "quantile" });
  for (const [i, { x, g, k }] of rows.entries()) {
    const zero = logistic(model.zero[0].estimate + model.zero[1].estimate * x + modes[levels.indexOf(g)][0]);
    expect(found[i] < normalQuantile(zero)).toBe(k === 0);
  }
});

test("under a dispersion formula, a new row's interval has its own sd", () => {
  const model = fit("y ~ x + (1 | g)", rows, { dispersionFormula: "~ x" });
  const data = [{ x: null }, { x: 2 }];
  const [hole, { estimate, upper }] = predictIntervals(model, data, { groups: "new", weights: [1, 4] });
  const { se } = predictWithErrors(model, data, { groups: "new" })[1];
  const sd = Math.exp(model.dispersion[0].estimate + 2 * model.dispersion[1].estimate);
  expect(hole).toBeNull();
  expectClose(upper - estimate, Z * Math.hypot(se, model.random[0].sd[0], sd / 2), 1e-3);
});

test("a us() residual gives each visit its interval, and shows its sds once", () => {
  const orthodont = loadData("orthodont");
  const options = { residual: "us(age | Subject)", reml: true };
  const model = fit("distance ~ age", orthodont, options);
  const [{ estimate, upper }] = predictIntervals(model, [{ age: 14 }]);
  const [{ se }] = predictWithErrors(model, [{ age: 14 }]);
  expectClose(upper - estimate, Z * Math.hypot(se, model.residual.sd[3]), 1e-3);
  expect(summary(model)).not.toContain("Log of the dispersion");
  expect(summary(fit("distance ~ age", orthodont, { ...options, dispersionFormula: "~ Sex" }))).toContain(
    "Log of the dispersion",
  );
});

test("a new group's interval under a zero part holds its share of draws", () => {
  const model = fit("k ~ x + (1 | g)", rows, { family: "hurdle-poisson", zeroFormula: "~ x + (1 | g)" });
  const data = [{ x: -1, g: "new" }];
  const [{ estimate, lower, upper }] = predictIntervals(model, data, { newGroups: "zero", level: 0.8 });
  const draws = simulate(model, { data, count: 1000 })
    .flat()
    .sort((a, b) => a - b);
  expect(estimate).toBe(predict(model, data, { newGroups: "zero" })[0]);
  expect(lower).toBe(0);
  expectClose(upper, draws[900], 1);
});

test("a lognormal response has the shares of variance of its logarithm", () => {
  const found = varianceExplained(fit("exp(y) ~ x + (1 | g)", rows, { family: "lognormal" }));
  const { marginalR2, icc } = varianceExplained(fit("y ~ x + (1 | g)", rows));
  expectClose([found.marginalR2, found.icc], [marginalR2, icc], 1e-5);
});

test("splitTest gives each p-value to its own term where another has none", async () => {
  const data = rows.map(({ x, y, b }) => ({ x, b, n: Number(y > 0 || b === "s") }));
  const { terms, splits } = await splitTest("n ~ b + x", data, { family: "binomial", keep: "b + x" });
  expect(splits[0].terms.map(({ term }) => term)).toEqual(["x"]);
  expect(terms.map(({ p }) => p)).toEqual([1, splits[0].terms[0].p]);
});

test("stability and splitTest choose among families", async () => {
  const options = { family: ["poisson", "hurdle-poisson"], zeroFormula: "~ x", parts: "all" };
  const rival = { family: "hurdle-poisson", zeroFormula: "~ x", dispersionFormula: null, residual: null };
  expect((await stability("k ~ x", rows, { ...options, runs: 2 })).rivals).toEqual([{ ...rival, frequency: 1 }]);
  expect((await splitTest("k ~ x", rows, options)).splits[0].rival).toEqual(rival);
});
