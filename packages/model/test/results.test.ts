import { normalCdf, sum } from "@glmm-select/core";
import { fit, fitted, predict, randomEffects, residuals, simulate, stateOf, tidy, withState } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";

const [sleep, cbpp, epil] = ["sleepstudy", "cbpp", "epil"].map(loadData);
const slopes = fit("Reaction ~ Days + (Days | Subject)", sleep);
const herdFormula = "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)";
const herds = fit(herdFormula, cbpp, { family: "binomial" });
const ends = (values) => [values[0], values[1], values.at(-1)];
const mean = (values) => sum(values) / values.length;
const covariance = (a, b) => mean(a.map((value, i) => value * b[i])) - mean(a) * mean(b);

/** A Poisson model whose random intercept is the mixture 0.25 N(-0.9, 0.2^2) + 0.75 N(0.3, 0.5^2). */
function mixtureModel() {
  const model = fit("y ~ 1 + (1 | subject)", epil, { family: "poisson" });
  const state = stateOf(model);
  const column = (...values) => ({ rows: values.length, columns: 1, values: Float64Array.from(values) });
  const mixture = { masses: [0.25, 0.75], means: column(-0.9, 0.3), loadings: [column(0.2), column(0.5)] };
  const expected = Math.exp(state.coefficients[0]) * (0.25 * Math.exp(-0.9 + 0.02) + 0.75 * Math.exp(0.3 + 0.125));
  return { expected, model: withState(model, { ...state, blocks: [{ ...state.blocks[0], mixture }] }) };
}

describe("against lme4", () => {
  test("a Gaussian model", () => {
    expectClose(ends(fitted(slopes)), [254.22089, 273.76369, 369.5259], 2e-3);
    expectClose(ends(residuals(slopes, { type: "pearson" })), [-0.182124, -0.588428, -0.211094], 1e-4);
    const [{ modes, sd }] = randomEffects(slopes);
    expectClose([...modes[0], ...sd[0]], [2.815789, 9.075507, 11.872864, 2.271065], 2e-3);
  });

  test("a binomial model", () => {
    expectClose(ends(fitted(herds)), [0.308165, 0.141773, 0.029066], 2e-4);
    expectClose(ends(residuals(herds, { type: "pearson" })), [-1.339566, 1.074797, -0.670105], 2e-3);
    expectClose(residuals(herds)[0], 2 / 14 - 0.308165, 2e-4);
  });
});

describe("predict", () => {
  test("gives the fitted values on the rows of the fit, and on any one of them alone", () => {
    const model = fit("y ~ trt * poly(age, 2) + scale(period) + offset(lbase) + (1 | subject)", epil, {
      family: "poisson",
    });
    expectClose(predict(model, epil), fitted(model), 1e-9);
    const row = Object.fromEntries(["trt", "age", "period", "lbase", "subject"].map((name) => [name, epil[name][200]]));
    expectClose(predict(model, [row], { scale: "link" }), Math.log(fitted(model)[200]), 1e-9);
  });

  test("lines up with the input", () => {
    const model = fit("Reaction ~ Days + (1 | Subject)", { ...sleep, Days: sleep.Days.with(1, null) });
    for (const values of [fitted(model), residuals(model), simulate(model)[0]]) {
      expect([values.length, values.indexOf(null), values.lastIndexOf(null)]).toEqual([180, 1, 1]);
    }
    expect(predict(model, { Days: [null, 0], Subject: [308, "308"] })).toEqual([null, fitted(model)[0]]);
  });

  test("names new groups and new levels", () => {
    expect(() => predict(slopes, [{ Days: 1, Subject: "Ann" }])).toThrow(/"Subject".*"Ann"/);
    expect(codeOf(() => predict(herds, [{ period: 5, herd: 1 }], { newGroups: "zero" }))).toBe("new-level");
    expect(codeOf(() => predict(slopes, sleep, { newGroups: "zeros" }))).toBe("invalid-option");
    expect(codeOf(() => predict(slopes, sleep, { type: "link" }))).toBe("unknown-option");
  });

  test("gives the population level", () => {
    const expected = slopes.fixed[0].estimate + 2 * slopes.fixed[1].estimate;
    expectClose(predict(slopes, [{ Days: 2, Subject: 1 }], { newGroups: "zero" }), expected, 1e-9);
    expectClose(predict(slopes, [{ Days: 2 }], { newGroups: "marginal" }), expected, 1e-9);
    expectClose(predict(slopes, [{ Days: 2, Subject: 308 }], { groups: "new" }), expected, 1e-9);
  });

  test("averages a probit model to its closed form", () => {
    const model = fit(herdFormula, cbpp, { family: "binomial", link: "probit" });
    const expected = normalCdf(model.fixed[0].estimate / Math.hypot(1, model.random[0].sd[0]));
    expectClose(predict(model, [{ period: 1 }], { newGroups: "marginal" }), expected, 1e-12);
  });

  test("averages over the unseen groups only, however far out the slope is", () => {
    const model = fit("y ~ period + (period | subject) + (1 | base)", epil, { family: "poisson" });
    const { sd, correlation } = model.random[0];
    for (const period of [2, 15, 40]) {
      const rows = [{ period, subject: -1, base: 11 }];
      const variance = sd[0] ** 2 + 2 * period * correlation[0][1] * sd[0] * sd[1] + (period * sd[1]) ** 2;
      const ratio = predict(model, rows, { newGroups: "marginal" })[0] / predict(model, rows, { newGroups: "zero" })[0];
      expectClose(Math.log(ratio), variance / 2, 1e-9);
    }
    expectClose(predict(model, epil, { newGroups: "marginal" }), fitted(model), 1e-9);
  });

  test("averages over a mixture", () => {
    const { model, expected } = mixtureModel();
    expectClose(predict(model, [{ subject: -1 }], { newGroups: "marginal" }), expected, 1e-10);
  });
});

describe("simulate", () => {
  const data = { Days: [0, 9, 9], Subject: [308, 308, 309] };
  const byRow = (draws) => draws[0].map((_, i) => draws.map((draw) => draw[i]));

  test("follows its seed", () => {
    expect(simulate(herds, { seed: 3, count: 2 })[0]).toEqual(simulate(herds, { seed: 3 })[0]);
    expect(simulate(herds, { seed: 4 })).not.toEqual(simulate(herds, { seed: 3 }));
    const successes = simulate(herds)[0].map((share, i) => share * cbpp.size[i]);
    expectClose(successes, successes.map(Math.round), 1e-9);
  });

  test("new groups have the model's covariance", () => {
    const [first, last, other] = byRow(simulate(slopes, { data, count: 8000 }));
    const { sd, correlation } = slopes.random[0];
    expectClose(covariance(first, first), sd[0] ** 2 + slopes.sigma ** 2, 60);
    expectClose(covariance(first, last), sd[0] ** 2 + 9 * correlation[0][1] * sd[0] * sd[1], 90);
    expectClose(covariance(first, other), 0, 90);
  });

  test("fitted groups keep their modes", () => {
    const rows = byRow(simulate(slopes, { data, count: 2000, groups: "fitted", weights: [1, 4, 1] }));
    expectClose(rows.map(mean), predict(slopes, data), 2);
    expectClose(Math.sqrt(covariance(rows[1], rows[1])), slopes.sigma / 2, 0.7);
  });

  test("draws from a mixture", () => {
    const { model, expected } = mixtureModel();
    const subject = Array.from({ length: 20_000 }, (_, i) => i);
    expectClose(mean(simulate(model, { data: { subject } })[0]), expected, 0.15);
  });
});

test("tidy lists every parameter, with Wald intervals", () => {
  const rows = tidy(slopes, { level: 0.9 });
  expect(rows.map(({ effect }) => effect)).toEqual(["fixed", "fixed", "sd", "sd", "correlation", "family"]);
  expectClose([rows[1].lower, rows[1].upper], [10.46729 - 1.644854 * 1.50224, 10.46729 + 1.644854 * 1.50224], 1e-3);
  expectClose(tidy(herds)[1].p, 0.00121, 2e-4);
});
