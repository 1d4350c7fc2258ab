// What the further parts mean, by closed forms and by a second route to the same model.
import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import {
  bootstrap,
  defineFamily,
  fit,
  gaussian,
  predict,
  predictSurvival,
  residuals,
  select,
  selectAsync,
  simulate,
  summary,
  testFixed,
} from "glmm-select";
import { expect, test } from "vitest";

const [sleep, orthodont, rats, salamanders] = ["sleepstudy", "orthodont", "rats", "salamanders"].map(loadData);
const SLEEP = "Reaction ~ Days + (1 | Subject)";
const mean = (values) => sum(values) / values.length;

test("a user's Student t is the built-in one, as text or as a function", () => {
  const shared = { name: "t", parameters: { scale: "positive", df: "positive" }, mean: (eta) => eta };
  const text =
    "lgamma((df + 1) / 2) - lgamma(df / 2) - log(df * pi) / 2 - log(scale) - (df + 1) / 2 * log1p(((y - eta) / scale)^2 / df)";
  const builtIn = fit(SLEEP, sleep, { family: "student-t", dispersionFormula: "~ Days" });
  const family = defineFamily({ ...shared, logDensity: text, dispersion: "scale" });
  expectClose(fit(SLEEP, sleep, { family, dispersionFormula: "~ Days" }).logLik, builtIn.logLik, 1e-6);
  const normal = defineFamily({
    ...shared,
    parameters: { sd: "positive" },
    logDensity: (y, eta, { sd }) => -(((y - eta) / sd) ** 2) / 2 - Math.log(sd * Math.sqrt(2 * Math.PI)),
  });
  expectClose(fit(SLEEP, sleep, { family: normal }).logLik, fit(SLEEP, sleep).logLik, 1e-4);
});

test("a family that gives no derivatives in its parameters still has them estimated", () => {
  const inner = gaussian({ link: "log" });
  const bind = (observations) => ({ ...inner.bind(observations), differentiate: undefined });
  expectClose(
    fit(SLEEP, sleep, { family: { ...inner, bind } }).sigma,
    fit(SLEEP, sleep, { family: inner }).sigma,
    1e-3,
  );
});

test("a lognormal model is the Gaussian one of the logs", () => {
  const logs = fit("log(Reaction) ~ Days + (1 | Subject)", sleep);
  expectClose(fit(SLEEP, sleep, { family: "lognormal" }).logLik, logs.logLik - sum(sleep.Reaction.map(Math.log)), 1e-6);
});

test("a hurdle with random terms in both parts is a binary model and a truncated one", () => {
  const whole = fit("count ~ mined + (1 | site)", salamanders, {
    family: "hurdle-poisson",
    zeroFormula: "~ mined + (1 | site)",
  });
  const zeros = fit("I(count == 0) ~ mined + (1 | site)", salamanders, { family: "binomial" });
  const counts = fit("count ~ mined + (1 | site)", salamanders, { family: "truncated-poisson", subset: "count > 0" });
  expectClose(whole.logLik, zeros.logLik + counts.logLik, 1e-5);
  expectClose(
    whole.zero.flatMap(({ estimate, se }) => [estimate, se]),
    zeros.fixed.flatMap(({ estimate, se }) => [estimate, se]),
    2e-3,
  );
  const [row, options] = [[{ mined: "yes" }], { groups: "new", newGroups: "marginal" }];
  const expected = (1 - predict(zeros, row, options)[0]) * predict(counts, row, options)[0];
  expectClose(predict(whole, row, options), [expected], 1e-4);
  const draws = simulate(whole, { data: indices(20000).map((site) => ({ mined: "yes", site: `new${site}` })) })[0];
  expectClose(mean(draws), expected, 0.03);
});

test.each(["satterthwaite", "kenward-roger"])("compound symmetry is a random intercept, in %s tests too", (test) => {
  const [own, other] = [
    fit("distance ~ Sex * age", orthodont, { residual: "cs(1 | Subject)", reml: true }),
    fit("distance ~ Sex * age + (1 | Subject)", orthodont, { reml: true }),
  ].map((model) => [model.logLik, ...testFixed(model, { test }).fixed.flatMap(({ se, df }) => [se, df / 100])]);
  expectClose(own, other, 2e-3);
});

test("a variance for each of two groups gives Welch's test", () => {
  const data = { y: [1.2, 3.4, 2.2, 5.1, 9.3, 4.4, 15.2, 7.7, 1.1], g: [..."aaaabbbbb"] };
  const errors = [data.y.slice(0, 4), data.y.slice(4)].map(
    (y) => sum(y.map((own) => (own - mean(y)) ** 2)) / (y.length - 1) / y.length,
  );
  const { se, df } = testFixed(fit("y ~ g", data, { dispersionFormula: "~ g", reml: true })).fixed[1];
  expectClose([se, df], [Math.sqrt(sum(errors)), sum(errors) ** 2 / (errors[0] ** 2 / 3 + errors[1] ** 2 / 4)], 0.01);
});

test.each(["ar1(Days | Subject)", "ou(Days | Subject)"])("draws have the correlation of %s", (residual) => {
  const model = fit("Reaction ~ Days", sleep, { residual });
  const [centre] = predict(model, [{ Days: 0 }]);
  const draws = simulate(model, { data: { Days: [0, 2], Subject: [1, 1] }, count: 4000 });
  const { rho = Math.exp(-1 / model.residual.parameters.range) } = model.residual.parameters;
  const products = draws.map(([first, later]) => (first - centre) * (later - centre - 2 * model.fixed[1].estimate));
  expectClose(mean(products) / model.sigma ** 2, rho ** 2, 0.08);
});

test("a piecewise-constant hazard has the events over the exposure in each piece", async () => {
  const model = fit("Surv(time, status) ~ 1", rats, { family: "piecewise-exponential", cuts: [80] });
  const rate = (from, to) =>
    sum(rats.status.filter((_, i) => rats.time[i] > from && rats.time[i] <= to)) /
    sum(rats.time.map((time) => Math.max(0, Math.min(time, to) - from)));
  expectClose(
    predictSurvival(model, { rx: [0] }, { times: [40, 100] })[0],
    [Math.exp(-40 * rate(0, 80)), Math.exp(-80 * rate(0, 80) - 20 * rate(80, 200))],
    1e-5,
  );
  expectClose(sum(residuals(model)), 0, 1e-3);
  const { intervals } = await bootstrap("Surv(time, status) ~ rx", rats, { family: "piecewise-exponential", runs: 60 });
  const { se } = fit("Surv(time, status) ~ rx", rats, { family: "piecewise-exponential" }).fixed[1];
  expectClose(intervals[1].se / se, 1, 0.35);
});

function study(respond) {
  const random = createRandom(4, "rivals");
  return indices(40).flatMap((g) => {
    let [own, drift] = [0.5 * random.normal(), random.normal()];
    return indices(10).map((t) => {
      const [a, b, c] = indices(3).map(random.normal);
      drift = 0.7 * drift + Math.sqrt(0.51) * random.normal();
      return { g, t, a, b, c, y: respond(1 + 0.5 * a + own, { b, drift, random }) };
    });
  });
}

test("select finds the family, and records each rival", () => {
  const data = study((eta, { random }) => random.poisson(Math.exp(eta) * random.gamma(1)));
  const { family, formula, selection } = select("y ~ a + b + c + (1 | g)", data, { family: "auto" });
  expect([family, formula]).toEqual(["negative-binomial", "y ~ a + (1 | g)"]);
  const poisson = selection.rivals.find((rival) => rival.family === "poisson");
  expectClose(poisson.logLik, fit(formula, data, { family: "poisson" }).logLik, 1e-6);
  expect(selection.rivals[0].chosen).toBe(true);
  expect(codeOf(() => select(formula, data, { family: ["poisson", "gaussian"] }))).toBe("not-comparable");
});

test("select finds the dispersion's terms and the residual structure", () => {
  const options = { parts: "all", dispersionFormula: "~ a + b + c", residual: "ar1(t | g)" };
  const found = (respond) => {
    const { dispersion = [], residual } = select("y ~ a + b + c + (1 | g)", study(respond), options);
    return [dispersion.slice(1).map(({ term }) => term), residual?.structure];
  };
  expect(found((eta, { b, drift }) => eta + Math.exp(0.4 * b) * drift)).toEqual([["b"], "ar1"]);
  expect(found((eta, { random }) => eta + random.normal())).toEqual([[], undefined]);
});

test("a selection among families comes back whole from an executor, and its summary lists the rivals", async () => {
  const [formula, options] = ["count ~ mined + cover + (1 | site)", { family: ["poisson", "negative-binomial"] }];
  const [direct, sent] = [select(formula, salamanders, options), await selectAsync(formula, salamanders, options)];
  expect(sent.family).toBe("negative-binomial");
  expect(simulate(sent)).toEqual(simulate(direct));
  expect(summary(sent)).toMatch(/\*\s+negative-binomial.*0\.00\n\s+poisson/);
});

test("the bootstrap of times to an event censors its draws, and so agrees with the information", async () => {
  const random = createRandom(3);
  const data = indices(300).map((i) => {
    const [event, end] = [-Math.log(random.uniform()) / Math.exp(0.5 * (i % 2)), 0.6 * random.uniform()];
    return { x: i % 2, time: Math.min(event, end), status: Number(event < end) };
  });
  const [formula, options] = ["Surv(time, status) ~ x", { family: "piecewise-exponential", cuts: [] }];
  const { intervals } = await bootstrap(formula, data, { ...options, runs: 200 });
  expectClose(intervals[1].se / fit(formula, data, options).fixed[1].se, 1, 0.15);
});

test("ar1 counts declared times that no one has", () => {
  const data = { ...sleep, gap: sleep.Days.map((day) => (day < 5 ? day : day + 20)) };
  // glmmTMB's ou() on the same times.
  expectClose(fit("Reaction ~ Days + ar1(0 + factor(gap, levels = 0:29) | Subject)", data).logLik, -879.22258, 1e-3);
});

test("a dispersion formula of an intercept alone leaves the standard errors as they are", () => {
  const [plain, own] = [undefined, "~ 1"].map((dispersionFormula) =>
    fit("cbind(incidence, size - incidence) ~ factor(period)", loadData("cbpp"), {
      family: "beta-binomial",
      dispersionFormula,
    }).fixed.map(({ se }) => se),
  );
  expectClose(own, plain, 1e-4);
});
