import { createRandom, indices } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { checkModel, fit, residuals } from "glmm-select";
import { expect, test } from "vitest";

/** 40 groups of 12, with `respond(eta, row, random)` as the response. */
function panel(seed, respond) {
  const random = createRandom(seed);
  return indices(40).flatMap((g) => {
    const [level, slope, centre] = [0.5 * random.normal(), random.normal(), random.normal()];
    let drift = random.normal();
    return indices(12).map((t) => {
      drift = 0.7 * drift + 0.7 * random.normal();
      const row = { g, t, x: 0.6 * centre + 0.8 * random.normal() };
      return { ...row, y: respond(level + 0.4 * row.x, { ...row, slope, centre, drift }, random) };
    });
  });
}
const FORMULA = "y ~ x + (1 | g)";
const flagged = (model, options) => checkModel(model, options).warnings.map(({ code }) => code);
const checkOf = (model, code, options) => checkModel(model, options).checks.find((check) => check.code === code);

test.each([
  ["overdispersion", "poisson", (eta, _, r) => r.poisson(Math.exp(1 + eta) * r.gamma(2))],
  ["excess-zeros", "poisson", (eta, _, r) => r.binomial(1, 0.8) * r.poisson(Math.exp(1.5 + eta))],
  ["heavy-tails", "gaussian", (eta, _, r) => eta + r.normal() / Math.sqrt(r.gamma(1.5))],
  ["unequal-variance", "gaussian", (eta, { x }, r) => eta + Math.exp(0.4 * x) * r.normal()],
  ["unequal-variance", "gamma", (eta, { x }, r) => (Math.exp(eta) * r.gamma(5 * Math.exp(x))) / (5 * Math.exp(x))],
  ["serial-correlation", "gaussian", (eta, { drift }) => eta + drift],
  ["missing-slope", "gaussian", (eta, { x, slope }, r) => eta + 0.5 * slope * x + r.normal()],
  ["within-between", "gaussian", (eta, { centre }, r) => eta + centre + r.normal()],
  ["nonlinear", "poisson", (eta, { x }, r) => r.poisson(Math.exp(1 + eta - 0.3 * x * x))],
])("%s is found in a %s model", (code, family, respond) => {
  const link = family === "gamma" ? "log" : undefined;
  expect(flagged(fit(FORMULA, panel(1, respond), { family, link }))).toContain(code);
});

test("sound fits of five families seldom raise an alarm", () => {
  const responses = {
    gaussian: (eta, _, r) => eta + r.normal(),
    poisson: (eta, _, r) => r.poisson(Math.exp(eta)),
    binomial: (eta, _, r) => r.binomial(1, 1 / (1 + Math.exp(-eta))),
    "negative-binomial": (eta, _, r) => r.poisson(Math.exp(eta) * r.gamma(2)),
    gamma: (eta, _, r) => Math.exp(eta) * r.gamma(3),
  };
  const alarms = Object.entries(responses).flatMap(([family, respond]) =>
    indices(8).filter((seed) => {
      const link = family === "gamma" ? "log" : undefined;
      return flagged(fit(FORMULA, panel(seed, respond), { family, link })).length > 0;
    }),
  );
  expect(alarms.length).toBeLessThanOrEqual(4);
});

test("time orders shuffled rows, though the formula lacks it", () => {
  const rows = panel(2, (eta, { drift }) => eta + drift);
  const shuffled = createRandom(1)
    .permutation(rows.length)
    .map((row) => rows[row]);
  const model = fit(FORMULA, shuffled);
  const { statistic } = checkOf(fit(FORMULA, rows), "serial-correlation");
  expect(flagged(model)).not.toContain("serial-correlation");
  expectClose(checkOf(model, "serial-correlation", { time: "t" }).statistic, statistic, 1e-5);
  expectClose(checkOf(model, "serial-correlation", { time: shuffled.map(({ t }) => t) }).statistic, statistic, 1e-5);
  expect(codeOf(() => checkModel(model, { time: "when" }))).toBe("unknown-column");
  expect(codeOf(() => checkModel(model, { time: [1, 2] }))).toBe("invalid-option");
});

test("without random terms, the dispersion is Pearson's statistic over its degrees of freedom", () => {
  const model = fit("count ~ mined", loadData("salamanders"), { family: "poisson" });
  const squares = residuals(model, { type: "pearson" }).reduce((total, value) => total + value ** 2, 0);
  expectClose(checkOf(model, "overdispersion").statistic, squares / (model.nobs - 2), 1e-9);
  expect(model.warnings.map(({ code }) => code)).toEqual(["overdispersion"]);
});

test("Laplace's bias is flagged on toenail, and not once quadrature is used", () => {
  const [formula, data] = ["outcome ~ treatment * time + (1 | patientID)", loadData("toenail")];
  expect(flagged(fit(formula, data, { family: "binomial" }))).toContain("laplace-bias");
  expect(
    checkOf(fit(formula, data, { family: "binomial", likelihood: "quadrature", nodes: 9 }), "laplace-bias"),
  ).toBeUndefined();
});
