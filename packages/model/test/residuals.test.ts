import { createRandom, indices, normalCdf, sum } from "@glmm-select/core";
import { expectClose, loadData } from "@glmm-select/testing";
import { fit, fitted, residuals } from "glmm-select";
import { expect, test } from "vitest";

const cbpp = loadData("cbpp");
const herds = fit("cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)", cbpp, { family: "binomial" });
const salamanders = loadData("salamanders");

test("deviance residuals are lme4's", () => {
  const wanted = [-1.437707824, 0.988471952, 2.356688258, -0.937022712, -0.243173158];
  expectClose(residuals(herds, { type: "deviance" }).slice(0, 5), wanted, 2e-3);
});

test("a gamma's deviance residuals have their closed form, under a link that falls too", () => {
  const data = loadData("sleepstudy");
  for (const link of ["log", "inverse"]) {
    const model = fit("Reaction ~ Days", data, { family: "gamma", link });
    const wanted = fitted(model).map((mean, i) => {
      const ratio = data.Reaction[i] / mean;
      return Math.sign(ratio - 1) * Math.sqrt(2 * model.familyParameters.shape * (ratio - 1 - Math.log(ratio)));
    });
    expectClose(residuals(model, { type: "deviance" }), wanted, 1e-5);
  }
});

/** Each residual lies in the step that the distribution function takes at the response. */
function expectWithinSteps(model, counts, massOf) {
  for (const [i, residual] of residuals(model, { type: "quantile" }).entries()) {
    const below = sum(indices(counts[i]).map((k) => massOf(i, k)));
    expect(normalCdf(residual)).toBeGreaterThan(below - 1e-9);
    expect(normalCdf(residual)).toBeLessThan(below + massOf(i, counts[i]) + 1e-9);
  }
}
const product = (count, factor) => indices(count).reduce((total, j) => total * factor(j), 1);

test("quantile residuals of Poisson and binomial counts", () => {
  const model = fit("count ~ mined + (1 | site)", salamanders, { family: "poisson" });
  const [means, p] = [fitted(model), fitted(herds)];
  expectWithinSteps(model, salamanders.count, (i, k) => Math.exp(-means[i]) * product(k, (j) => means[i] / (j + 1)));
  expectWithinSteps(herds, cbpp.incidence, (i, k) => {
    return product(k, (j) => (p[i] * (cbpp.size[i] - j)) / (j + 1)) * (1 - p[i]) ** (cbpp.size[i] - k);
  });
});

test.each([
  [
    "zero-inflated-poisson",
    { zeroFormula: "~ x" },
    (x, r) => r.binomial(1, 1 / (1 + Math.exp(x - 1))) * r.poisson(Math.exp(2 + x)),
  ],
  ["gamma", { link: "log" }, (x, r) => Math.exp(x) * r.gamma(0.8)],
  ["ordinal", {}, (x, r) => Math.max(0, Math.min(3, Math.round(1.5 + x + Math.log(1 / r.uniform() - 1))))],
])("a sound %s model's are standard normal", (family, options, respond) => {
  const random = createRandom(5);
  const rows = indices(500)
    .map(() => random.normal())
    .map((x) => ({ x, y: respond(x, random) }));
  const uniform = residuals(fit("y ~ x", rows, { family, ...options }), { type: "quantile" })
    .map(normalCdf)
    .sort((a, b) => a - b);
  // Kolmogorov's bound at 5%.
  expect(Math.max(...uniform.map((value, k) => Math.abs(value - (k + 0.5) / 500)))).toBeLessThan(1.36 / Math.sqrt(500));
});

test("quantile residuals of censored survival times have mean 0 and variance 1", () => {
  const random = createRandom(5);
  const rows = indices(500).map(() => {
    const [x, end] = [random.normal(), 3 * random.uniform()];
    const time = random.gamma(1) * Math.exp(-x);
    return { x, time: Math.min(time, end), status: Number(time < end) };
  });
  const model = fit("Surv(time, status) ~ x", rows, { family: "piecewise-exponential" });
  const values = residuals(model, { type: "quantile" });
  expectClose([sum(values) / 500, sum(values.map((value) => value ** 2)) / 500], [0, 1], 0.15);
});
