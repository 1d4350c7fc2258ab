import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { confidenceIntervals, eblup, fit, predictIntervals, varianceExplained } from "glmm-select";
import { describe, expect, test } from "vitest";

const [sleep, lambs, cbpp, dyestuff] = ["sleepstudy", "lambs", "cbpp", "dyestuff"].map(loadData);
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const HERDS = "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)";
const LAMBS = "weight ~ 0 + factor(line) + I(age == 1) + I(age == 2) + (1 | sire)";
const limits = (model, options) =>
  confidenceIntervals(model, options).intervals.flatMap(({ lower, upper }) => [lower, upper]);
const CRITICAL = 3.841459;

describe("profile intervals", () => {
  test("are lme4's", () => {
    const slopes = [
      237.6807, 265.1295, 7.3587, 13.5759, 14.3815, 37.716, 3.8012, 8.7534, -0.4815, 0.685, 22.8983, 28.858,
    ];
    expectClose(limits(fit(SLOPES, sleep, { reml: true })), slopes, 2e-3);
    expectClose(limits(fit("Yield ~ (1 | Batch)", dyestuff)).slice(2), [12.2, 84.06, 38.23, 67.66], 0.01);
    expectClose(
      limits(fit("Yield ~ (1 | Batch)", loadData("dyestuff2"))),
      [4.3121, 7.0191, 0, 2.084, 2.8928, 4.8158],
      1e-3,
    );
    const herds = [-1.9012, -0.9478, -1.6168, -0.4078, -1.801, -0.5115, -2.5008, -0.8008, 0.3461, 1.1];
    expectClose(limits(fit(HERDS, cbpp, { family: "binomial" })), herds, 3e-3);
  });

  test.each([
    ["wine", "rating ~ contact + (1 | judge)", "I(temp == 'warm')", { family: "ordinal" }],
    ["salamanders", "count ~ (1 | site)", "I(mined == 'yes')", { family: "zero-inflated-poisson" }],
    ["epil", "y ~ (1 | subject)", "lbase", { family: "negative-binomial" }],
  ])("cost the critical deviance on %s", (name, formula, term, options) => {
    const data = loadData(name);
    const model = fit(`${formula} + as.numeric(${term})`, data, options);
    const { intervals, warnings } = confidenceIntervals(model);
    expect([warnings, intervals.every(({ lower, estimate, upper }) => lower < estimate && estimate < upper)]).toEqual([
      [],
      true,
    ]);
    const { lower, upper } = intervals[model.fixed.length - 1];
    const held = [lower, upper].map((value) =>
      fit(`${formula} + offset(${value} * as.numeric(${term}))`, data, options),
    );
    expectClose(
      held.map(({ logLik }) => 2 * (model.logLik - logLik)),
      [CRITICAL, CRITICAL],
      1e-3,
    );
  });

  test("give way to Wald's where the likelihood has none", () => {
    const model = fit(HERDS, cbpp, { family: "binomial", likelihood: "pql" });
    const { estimate, se } = model.fixed[0];
    expectClose(limits(model, { terms: ["(Intercept)"] }), [estimate - 1.959964 * se, estimate + 1.959964 * se], 1e-6);
    expect(codeOf(() => confidenceIntervals(model, { method: "profile" }))).toBe("unsupported");
  });
});

describe("prediction errors", () => {
  test("of the sires, as Jiang (2007) prints them", () => {
    const sires = { sire: [11, 13, 57], line: [1, 1, 5], age: [1, 1, 1] };
    const found = eblup(fit(LAMBS, lambs, { reml: true }), sires, { target: "effects", mse: "naive" });
    expectClose(
      found.flatMap(({ estimate, mse }) => [estimate, Math.sqrt(mse)]),
      [-0.6256, 0.6693, 0.505, 0.6156, 0.5762, 0.5913],
      1e-4,
    );
  });

  test.each([true, false])("of a Fay-Herriot model have their closed form, with reml %s", (reml) => {
    const random = createRandom(3);
    const d = indices(25).map(() => 0.2 + 2 * random.uniform());
    const data = { d, area: indices(25), y: d.map((own) => Math.sqrt(1.5 + own) * random.normal()) };
    const model = fit("y ~ (1 | area)", data, { residualVariance: "d", reml });
    const a = model.random[0].sd[0] ** 2;
    const w = d.map((own) => 1 / (a + own));
    const [c, squares] = [1 / sum(w), sum(w.map((own) => own * own))];
    const wanted = d.map((own, i) => a * own * w[i] + (own * w[i]) ** 2 * (c + (4 * w[i]) / squares + (reml ? 0 : c)));
    expectClose(
      eblup(model, data).map(({ mse }) => mse),
      wanted,
      1e-8,
    );
    expectClose(eblup(model, { area: [99] }, { newGroups: "zero" })[0].mse, a + c, 1e-8);
    expect(codeOf(() => predictIntervals(model, data))).toBe("invalid-option");
  });

  test("are the same cluster by cluster and through the general solver", () => {
    const data = { ...sleep, twin: sleep.Subject };
    const rows = { Days: [0, 9, 4, null], Subject: [308, 308, 1, 309], twin: [308, 308, 1, 309] };
    const [own, general] = ["Subject", "twin"].map((group) =>
      eblup(fit(`Reaction ~ Days + (1 | Subject) + (0 + Days | ${group})`, data), rows, { newGroups: "zero" }),
    );
    expect(own[3]).toBeNull();
    for (const i of indices(3)) expectClose(Object.values(own[i]), Object.values(general[i]), 1e-2);
  });

  test.each(["gaussian", "poisson"])("cover new %s responses, in known groups and new ones", (family) => {
    const random = createRandom(5);
    const effects = indices(400).map(() => 0.5 * random.normal());
    const draw = (groups) => {
      const x = groups.map(random.normal);
      const eta = groups.map((g, i) => 4 + 0.3 * x[i] + effects[g]);
      return {
        g: groups,
        x,
        y: eta.map((own) => (family === "poisson" ? random.poisson(Math.exp(own)) : own + 0.3 * random.normal())),
      };
    };
    const model = fit("y ~ x + (1 | g)", draw(indices(600).map((i) => i % 200)), { family });
    const fresh = draw(indices(400));
    const found = predictIntervals(model, fresh, { level: 0.8, newGroups: "zero" });
    const hits = found.map(({ lower, upper }, i) => Number(lower <= fresh.y[i] && fresh.y[i] <= upper));
    expectClose([sum(hits.slice(0, 200)) / 200, sum(hits.slice(200)) / 200], [0.8, 0.8], 0.08);
  });
});

test("shares of variance", () => {
  const ratios = ({ iccInterval }) => Object.values(iccInterval).map((icc) => icc / (1 - icc));
  expectClose(ratios(varianceExplained(fit("Yield ~ (1 | Batch)", dyestuff))), [0.0915, 5.574], 1e-3);
  expectClose(ratios(varianceExplained(fit(LAMBS, lambs, { reml: true }))), [0, 1.779], 1e-3);
  // From lme4's estimates: a fixed variance of 908.95, a mean z'G z of 1698.1, and a residual variance of 654.94.
  const { marginalR2, conditionalR2, icc } = varianceExplained(fit(SLOPES, sleep, { reml: true }));
  expectClose([marginalR2, conditionalR2, icc], [0.2787, 0.7992, 0.7217], 1e-4);
  expectClose(
    varianceExplained(fit(HERDS, cbpp, { family: "binomial" })).icc,
    0.4123 / (0.4123 + Math.PI ** 2 / 3),
    2e-4,
  );
});

test("an ar1() correlation across a gap in time has the limits of that power of the neighbours'", () => {
  const subset = "Days == 0 | Days == 1 | Days == 4 | Days == 5";
  const model = fit("Reaction ~ Days + ar1(0 + factor(Days, levels = 0:5) | Subject)", sleep, { subset });
  const [near, far] = confidenceIntervals(model).intervals.filter(({ effect }) => effect === "correlation");
  expectClose(
    [far.estimate, far.lower, far.upper],
    [near.estimate, near.lower, near.upper].map((rho) => rho ** 4),
    1e-6,
  );
});
