// Data on which a fit could end below its maximum, or earn the wrong verdict.
import { createRandom, indices } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, select } from "glmm-select";
import { describe, expect, test } from "vitest";

const sleep = loadData("sleepstudy");
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const codes = (model) => model.warnings.map(({ code }) => code);
const noise = (count, stream) => indices(count).map(createRandom(1, stream).normal);
const rows = indices(120);
const [g, x, e, b] = [rows.map((i) => i % 15), noise(120, "x"), noise(120, "e"), noise(15, "b")];

describe("units", () => {
  test.each([1e-9, 1e9])("Gaussian weights in units of %d change sigma alone", (unit) => {
    const weights = sleep.Days.map((day) => 1 + (day % 3));
    const [plain, model] = [1, unit].map((u) => fit(SLOPES, sleep, { weights: weights.map((w) => w * u), reml: true }));
    expectClose(model.logLik, plain.logLik, 1e-7);
    expectClose([...model.random[0].sd, model.sigma / Math.sqrt(unit)], [...plain.random[0].sd, plain.sigma], 1e-4);
    expect(codes(model)).toEqual([]);
  });

  test("a response in large units is not separated", () => {
    const data = { ...sleep, Reaction: sleep.Reaction.map((time) => time * 1e9) };
    expect(codes(fit(SLOPES, data, { family: "gamma", link: "identity" }))).toEqual([]);
  });

  test("a small sd that precise data determine is not on the boundary", () => {
    const y = rows.map((i) => Math.exp(1e-6 * (b[g[i]] + e[i])));
    const model = fit("y ~ (1 | g)", { y, g }, { family: "gamma" });
    expectClose(1e6 * model.random[0].sd[0], 1e6 * fit("log(y) ~ (1 | g)", { y, g }).random[0].sd[0], 1e-3);
    expect(codes(model)).toEqual([]);
  });
});

describe("maxima", () => {
  test("with few groups, a maximum at wide effects is found beside one at narrow effects", () => {
    const [group, t] = [g.map((k) => k % 5), x.map((value) => 50 + 3 * value)];
    const y = rows.map((i) => 15 * (b[group[i]] + x[i] * b[group[i] + 5]) + e[i]);
    // The residual sd is 1, which only effects of some hundreds at t = 0 can reach.
    expectClose(fit("y ~ t + (t || group)", { y, t, group }).sigma, 1, 0.2);
  });

  test("a start at the edge of the link's range is replaced", () => {
    const random = createRandom(1, "counts");
    const y = rows.map((i) => random.poisson(Math.exp(0.7 * x[i] + 0.6 * b[g[i]])));
    const options = { family: "poisson", link: "sqrt" };
    const model = fit("y ~ x + (1 | g)", { y, x, g }, options);
    expect(model.logLik).toBeGreaterThan(fit("y ~ x", { y, x }, options).logLik);
  });
});

describe("verdicts", () => {
  test("a response that the random effects complete exactly is refused", () => {
    expect(codeOf(() => fit("y ~ x + (1 | g)", { y: rows.map((i) => x[i] + b[g[i]]), x, g }))).toBe("exact-fit");
  });

  test("a residual variance of zero beside an autoregression is a fit on the boundary", () => {
    // Smoother than any first-order autoregression, so noise could only make the fit worse.
    const time = rows.map((i) => Math.floor(i / 15));
    const y = rows.map((i) => Math.sin(time[i] / 2 + 3 * b[g[i]]));
    const model = fit("y ~ ar1(0 + factor(time) | g)", { y, time, g });
    expect([model.converged, ...codes(model)]).toEqual([true, "boundary"]);
    expectClose(model.sigma, 0, 2e-3);
  });

  test("complete separation removes the standard errors, and not the likelihood", () => {
    const model = fit("y ~ x + (1 | g)", { y: x.map((value) => Number(value > 0)), x, g }, { family: "binomial" });
    expectClose(model.logLik, 0, 1e-6);
    expect(model.fixed.map(({ se }) => se)).toEqual([null, null]);
    expect(codes(model)).toContain("separation");
  });

  test.each(["logit", "probit", "cloglog"])("ordered categories can be separated, with the %s link", (link) => {
    const high = rows.map((i) => Number(i >= 60));
    const data = { x, g, high, split: rows.map((i) => 2 * high[i] + Number(e[i] > 0)) };
    for (const formula of ["split ~ high + (1 | g)", "I((x > 0) + (x > 1)) ~ x + (1 | g)"]) {
      expect(codes(fit(formula, data, { family: "ordinal", link }))).toContain("separation");
    }
  });

  test.each([
    ["y ~ (1 | g) + (1 | label)", "group the rows alike"],
    ["y ~ factor(g) + (1 | g)", "fixed terms already"],
    ["y ~ arm + (arm | g)", "constant within groups"],
    ["y ~ dose + (dose | g)", undefined],
    ["y ~ factor(g) + (0 + x | g)", undefined],
  ])("%s says whether its variances can be estimated", (formula, reason) => {
    const columns = { label: g.map((k) => `site ${k}`), arm: g.map((k) => k % 2), dose: g.map((k) => k % 3) };
    const { warnings } = fit(formula, { y: rows.map((i) => b[g[i]] + e[i]), x, g, ...columns }, { reml: true });
    const message = warnings.find(({ code }) => code === "weakly-identified")?.message;
    expect(message).toEqual(reason && expect.stringContaining(reason));
  });
});

test("weights follow their rows into every fold", () => {
  // Successes out of trials are the same data as proportions weighted by the trials.
  const random = createRandom(1, "trials");
  const trials = rows.map((i) => 1 + ((7 * i) % 40));
  const wins = rows.map((i) => random.binomial(trials[i], 1 / (1 + Math.exp(-0.3 * x[i] - 0.5 * b[g[i]]))));
  const data = { x, e, g, trials, wins };
  const options = { family: "binomial", criterion: "cv", folds: 3 };
  const counted = select("cbind(wins, trials - wins) ~ x + e + (1 | g)", data, options);
  const weighted = select("I(wins / trials) ~ x + e + (1 | g)", data, { ...options, weights: "trials" });
  const scores = (model) => model.selection.path.map(({ score }) => score);
  expect(scores(counted).every(Number.isFinite)).toBe(true);
  expectClose(scores(weighted), scores(counted), 1e-6);
});
