import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, expectReference, loadData, referenceFits } from "@glmm-select/testing";
import { type FitOptions, fit, fitted, predict, predictProbabilities, select, simulate, tidy } from "glmm-select";
import { describe, expect, test } from "vitest";
import { expectCoefficients, expectSameFit, expectSurvivesSaving, sds, warningCodes } from "./model-assertions.js";

const salamanders = loadData("salamanders");

/** The salamander counts are overdispersed, whatever else holds. */
const faultsOf = (model) => warningCodes(model).filter((code) => code !== "overdispersion");

test.each(referenceFits("families", "structured", "wine-ordinal", "soup-ordinal-probit"))(
  "$id equals $source",
  (reference) => {
    const data = loadData(reference.data);
    const model = fit(reference.formula, data, reference.options);
    expectReference(model, reference);
    expect(faultsOf(model)).toEqual([]);
    expectSurvivesSaving(model, data, predict);
  },
);

// glmmTMB 1.1.5, with the families poisson and truncated_poisson.
describe.each([
  {
    family: "zero-inflated-poisson",
    logLik: -937.4364023,
    fixed: [
      [1.234502, -1.145083, 0.1828067],
      [0.09196736, 0.2481017, 0.03792047],
    ],
    zero: [
      [-0.6156821, 1.780605, 0.02654088],
      [0.1369014, 0.2936917, 0.1264757],
    ],
    sd: 0.2843759,
    means: [0.1910334, 0.2949074, 0.1628555],
  },
  {
    family: "hurdle-poisson",
    logLik: -937.5819117,
    fixed: [
      [1.236865, -0.9745729, 0.2010582],
      [0.07441431, 0.1820631, 0.03941408],
    ],
    zero: [
      [-0.5232823, 2.229855, 0.06731643],
      [0.1294237, 0.2350426, 0.1132199],
    ],
    sd: 0.2148512,
    means: [0.2510996, 0.2466972, 0.2377493],
  },
])("$family", ({ family, logLik, fixed, zero, sd, means }) => {
  const formula = "count ~ mined + DOY + (1 | site)";
  const model = fit(formula, salamanders, { family, zeroFormula: "~ mined + cover" });

  test("equals glmmTMB", () => {
    expectClose(model.logLik, logLik, 1e-6);
    expectCoefficients(model.fixed, fixed[0], fixed[1]);
    expectCoefficients(model.zero, zero[0], zero[1]);
    expectClose(sds(model), sd, 1e-4);
    expect(model.df).toBe(7);
    expect(tidy(model).filter(({ effect }) => effect === "zero")).toHaveLength(3);
    expectClose(predict(model, salamanders).slice(0, 3), means, 1e-5);
    expectSurvivesSaving(model, salamanders, predict);
  });

  test("does not depend on the zero part's units, and drops its aliased columns", () => {
    const other = fit(formula, salamanders, { family, zeroFormula: "mined + I(1e6 * cover) + cover" });
    expectSameFit(other, model, 1e-5);
    expect(faultsOf(other)).toEqual(["aliased-columns"]);
    expectClose(fitted(other), predict(model, salamanders), 1e-4);
  });

  test("draws have the marginal mean", () => {
    const marginal = sum(predict(model, salamanders, { groups: "new", newGroups: "marginal" }) as number[]);
    expectClose(sum(simulate(model, { count: 100 }).flat() as number[]) / 100 / marginal, 1, 0.03);
  });
});

test.each(["negative-binomial", "zero-inflated-poisson"])("%s ends at the Poisson fit on even counts", (family) => {
  const data = { y: indices(120).map((i) => (i === 0 ? 0 : 1 + (i % 3) + (i % 2))), x: indices(120).map((i) => i % 2) };
  const model = fit("y ~ x", data, { family });
  expect(model.converged).toBe(true);
  expect(warningCodes(model)).toEqual(["boundary"]);
  expectSameFit({ ...model, logLik: 0 }, { ...fit("y ~ x", data, { family: "poisson" }), logLik: 0 }, 1e-5);
  expectClose(model.logLik, fit("y ~ x", data, { family: "poisson" }).logLik, 1e-6);
});

test("a gamma fit under the inverse link does not depend on the response's units", () => {
  const [plain, large] = ["distance", "I(1e4 * distance)"].map((y) =>
    fit(`${y} ~ age + (1 | Subject)`, loadData("orthodont"), { family: "gamma", link: "inverse" }),
  );
  expectClose(sds(large)[0] * 1e4, sds(plain), 1e-7);
  expect(warningCodes(large)).toEqual([]);
});

describe("frequencies", () => {
  const cbpp = loadData("cbpp");
  const healthy = cbpp.size.map((size, i) => Number(size) - Number(cbpp.incidence[i]));
  const counted = {
    herd: [...cbpp.herd, ...cbpp.herd],
    period: [...cbpp.period, ...cbpp.period],
    ill: [...healthy.map(() => 1), ...healthy.map(() => 0)],
    n: [...cbpp.incidence, ...healthy],
  };

  test("equal the rows written out, and results line up with the input", () => {
    const rows = counted.n.flatMap((n, i) =>
      indices(Number(n)).map(() => ({ herd: counted.herd[i], period: counted.period[i], ill: counted.ill[i] })),
    );
    const model = fit("ill ~ . + (1 | herd)", counted, { family: "binomial", frequencies: "n" });
    expectSameFit(model, fit("ill ~ period + (1 | herd)", rows, { family: "binomial" }));
    expect(model.nobs).toBe(842);
    expect(fitted(model).map((value) => value === null)).toEqual(counted.n.map((n) => n === 0));
    expect(codeOf(() => simulate(model))).toBe("unsupported");
  });
});

describe("known residual variances", () => {
  const trials = loadData("betablocker");
  const arms = (center: number) =>
    [2 * center, 2 * center + 1].map((i) => [Number(trials.deaths[i]), Number(trials.total[i])]);
  const y = indices(22).map((k) => arms(k).reduce((gap, [d, n]) => Math.log(d / (n - d)) - gap, 0));
  const v = indices(22).map((k) => sum(arms(k).map(([d, n]) => 1 / d + 1 / (n - d))) / 4);
  const meta = (unit: number) =>
    fit(
      "y ~ 1 + (1 | trial)",
      { y: y.map((value) => value * unit), v: v.map((value) => value * unit ** 2), trial: indices(22) },
      { residualVariance: "v" },
    );

  test("give the random-effects meta-analysis", () => {
    const model = meta(1);
    const w = v.map((own) => 1 / (own + sds(model)[0] ** 2));
    const mean = sum(w.map((own, k) => own * y[k])) / sum(w);
    expectCoefficients(model.fixed, [mean], [sum(w) ** -0.5]);
    expectClose(sum(w.map((own, k) => (own * (y[k] - mean)) ** 2)) / sum(w), 1, 1e-4, "score of the variance");
    expectClose(
      model.logLik,
      sum(w.map((own, k) => Math.log(own / (2 * Math.PI)) - own * (y[k] - mean) ** 2)) / 2,
      1e-9,
    );
    expect(model.df).toBe(2);
    expect(codeOf(() => simulate(model, { data: { trial: [1] } }))).toBe("invalid-option");
  });

  test("in any units", () => {
    expectClose(sds(meta(1e-5))[0] * 1e5, sds(meta(1)), 1e-5);
    expect(warningCodes(meta(1e-5))).toEqual([]);
  });
});

describe("select finds the true fixed terms and the random intercept", () => {
  const random = createRandom(11);
  const column = () => indices(800).map(random.normal);
  const base = { g: indices(800).map((i) => i % 40), x1: column(), x2: column(), x3: column(), x4: column() };
  const effects = indices(40).map(random.normal);
  const eta = base.g.map((g, i) => 0.6 * base.x1[i] - 0.5 * base.x3[i] + 0.7 * effects[g]);
  const logistic = () => -Math.log(1 / random.uniform() - 1);
  const positive = (rate: number): number => random.poisson(rate) || positive(rate);
  test.each<[string, (eta: number) => number]>([
    ["negative-binomial", (e) => random.poisson((Math.exp(e + 1) * random.gamma(2)) / 2)],
    ["gamma", (e) => Math.exp(e) * random.gamma(3)],
    ["beta", (e) => random.beta(10 / (1 + Math.exp(-e)), 10 / (1 + Math.exp(e)))],
    ["zero-inflated-poisson", (e) => (random.uniform() < 0.3 ? 0 : random.poisson(Math.exp(e + 1)))],
    ["hurdle-poisson", (e) => (random.uniform() < 0.3 ? 0 : positive(Math.exp(e + 1)))],
    ["ordinal", (e) => Math.max(-2, Math.min(2, Math.round(e + logistic())))],
  ])("%s", (family, draw) => {
    const model = select("y ~ . + (. | g)", { ...base, y: eta.map(draw) }, { family });
    expect(model.formula).toMatch(/^y ~ x1 \+ x3 \+ (rr)?\(1 /);
    expect(model.converged).toBe(true);
  });
});

test.each<[string, FitOptions, string]>([
  ["count ~ mined", { family: "poisson", zeroFormula: "~ cover" }, "unsupported"],
  ["count ~ mined", { family: "hurdle-poisson", zeroFormula: "~ 0 + mined" }, "unsupported"],
  ["count ~ mined", { family: "hurdle-poisson", zeroFormula: "~ 0 + cover" }, "unsupported"],
  ["count ~ mined", { family: "poisson", strata: "site" }, "unsupported"],
  ["count ~ mined", { family: "poisson", residualVariance: "sample" }, "unsupported"],
  ["count ~ mined", { residualVariance: "cover" }, "invalid-value"],
  ["count ~ mined", { frequencies: "cover" }, "invalid-value"],
  ["count ~ mined", { family: "gamma" }, "invalid-response"],
  ["count ~ mined", { family: "beta" }, "invalid-response"],
  ["sample ~ mined", { family: "hurdle-poisson" }, "invalid-response"],
  ["count ~ ar1(0 + sample | site)", {}, "invalid-term"],
  ["count ~ ar1(factor(sample) | site)", {}, "invalid-term"],
  ["mined ~ cover", { family: "conditional-logit" }, "invalid-option"],
  ["mined ~ cover", { family: "conditional-logit", strata: "site" }, "constant-response"],
  ["I(count > 0) ~ DOY + (1 | mined)", { family: "conditional-logit", strata: "site" }, "invalid-term"],
  ["I(count > 0) ~ DOY + (0 + DOY | spp)", { family: "conditional-logit", strata: "site" }, "unsupported"],
  ["I(count > 0) ~ DOY", { family: "conditional-logit", strata: "site", weights: "sample" }, "invalid-value"],
])("%s with %o is refused", (formula, options, code) => {
  expect(codeOf(() => fit(formula, salamanders, options))).toBe(code);
});

test("a count has no category probabilities", () => {
  const model = fit("count ~ mined", salamanders, { family: "poisson" });
  expect(codeOf(() => predictProbabilities(model, salamanders))).toBe("unsupported");
});

test("an order that may be an accident of spelling is pointed out", () => {
  const uneven = fit("y ~ ar1(0 + factor(month) | subject)", {
    y: salamanders.DOY,
    month: salamanders.sample.map((k) => Number(k) ** 2),
    subject: salamanders.spp,
  });
  expect(warningCodes(uneven)).toContain("level-order");
  expect(warningCodes(fit("resp ~ Anger", loadData("verbagg"), { family: "ordinal" }))).toEqual(["level-order"]);
});

test.each(["ar1", "cs"])("a %s term whose sd is zero leaves the plain fit, with its standard errors", (structure) => {
  const data = {
    g: indices(160).map((i) => Math.floor(i / 8)),
    t: indices(160).map((i) => Math.floor(i / 2) % 4),
    y: indices(160).map((i) => 2 + 2 * (i % 2)),
  };
  const model = fit(`y ~ ${structure}(0 + factor(t) | g)`, data, { family: "poisson" });
  expect(warningCodes(model)).toEqual(["boundary"]);
  expectCoefficients(model.fixed, [Math.log(3)], [480 ** -0.5]);
});
