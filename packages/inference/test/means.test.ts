import { readFileSync } from "node:fs";
import { extendModel } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import {
  compareModels,
  confidenceIntervals,
  eblup,
  exponentiate,
  fit,
  loadModel,
  marginalMeans,
  predict,
  predictIntervals,
  predictProbabilities,
  predictWithErrors,
  saveModel,
  testContrast,
  testTerms,
  varianceExplained,
} from "glmm-select";
import { describe, expect, test } from "vitest";
import { tukeyReach, tukeyTail } from "../src/studentized-range.js";

const R = JSON.parse(readFileSync(new URL("fixtures/means.json", import.meta.url), "utf8"));
const rowsOf = (columns) =>
  Object.values(columns)[0].map((_, i) =>
    Object.fromEntries(Object.entries(columns).map(([name, cells]) => [name, cells[i]])),
  );
const uneven = rowsOf(loadData("cake")).filter((_, i) => (i + 1) % 7 !== 0);
const holed = uneven.filter(({ recipe, temp }) => !(recipe === "B" && temp === 195));
const bake = (terms, rows = uneven) => fit(`angle ~ ${terms} + (1 | recipe:replicate)`, rows, { reml: true });
const [cells, curved, sloped] = ["factor(temp)", "poly(temp, 2)", "log(temp)"].map((term) => bake(`recipe * ${term}`));
const empty = bake("recipe * factor(temp)", holed);
const [sleep, epil] = ["sleepstudy", "epil"].map(loadData);
const pairs = { compare: "pairwise" };

function expectAgreement(result, want) {
  for (const part of ["means", "comparisons"]) {
    const known = want[part].se.flatMap((se, k) => (se === null ? [] : [k]));
    expect(result[part].flatMap(({ estimate }, k) => (estimate === null ? [] : [k]))).toEqual(known);
    for (const k of known) {
      for (const field of ["estimate", "se", "lower", "upper"]) {
        expectClose(result[part][k][field], want[part][field][k], 0.003 * want[part].se[k], `${part} ${k} ${field}`);
      }
      if (part === "comparisons") expectClose(result[part][k].p, want[part].p[k], 1e-6 + 0.01 * want[part].p[k], "p");
    }
  }
}

describe("marginal means are those of emmeans", () => {
  test.each([
    ["cells", cells, { of: "recipe", by: "temp", ...pairs }],
    ["consecutive", cells, { of: "factor(temp)", compare: "consecutive" }],
    ["control", cells, { of: "recipe", compare: "control", control: "B", adjust: "none" }],
    ["curved", curved, { of: "recipe", ...pairs }],
    ["at", curved, { of: "recipe", by: "temp", at: { temp: [180, 220] }, ...pairs }],
    ["slopes", sloped, { of: "recipe", slope: "temp", ...pairs }],
    ["empty", empty, { of: "recipe", adjust: "none", ...pairs }],
  ])("%s", (name, model, options) => {
    const result = marginalMeans(model, options);
    expectAgreement(result, R[name]);
    const estimates = ({ means }) => means.map(({ estimate, se }) => [estimate, se]);
    expect(estimates(marginalMeans(loadModel(saveModel(model)), options))).toEqual(estimates(result));
  });

  test("rates with an offset, and their ratios", () => {
    const formula =
      "SiblingNegotiation ~ FoodTreatment * SexParent + ArrivalTime + offset(log(BroodSize)) + (1 | Nest)";
    const model = fit(formula, loadData("owls"), { family: "poisson" });
    const result = marginalMeans(model, { of: "FoodTreatment", by: "SexParent", exponentiate: true, ...pairs });
    expectAgreement(result, R.owls);
    expect([result.ratio, result.comparisons[1].label]).toEqual([
      "rate ratio",
      "Deprived / Satiated | SexParent = Male",
    ]);
  });
});

test("the studentized range is R's", () => {
  for (const { t, count, df, p, reach } of R.ranges) {
    const freedom = Number(df) || Infinity;
    // R's own quadrature is good to about four digits on three degrees of freedom.
    const slack = freedom === 3 ? 100 : 1;
    expectClose(tukeyTail(t, count, freedom), p, 2e-6 * slack);
    expectClose(tukeyReach(0.95, count, freedom), reach, 1e-4 * slack);
  }
  // Far out, the pairs' tails barely overlap: three times 2 Phi(-10).
  expectClose(tukeyTail(10, 3, Infinity) / (6 * 7.619853e-24), 1, 1e-3);
});

test("a covariate's mean counts the rows that lack a response, but not those outside a subset", () => {
  const data = { ...sleep, Reaction: sleep.Reaction.map((y, i) => (sleep.Days[i] === 9 ? null : y)) };
  const held = (options) => Number(marginalMeans(fit("Reaction ~ Days + (1 | Subject)", data, options)).held.Days[0]);
  expect([held({}), held({ subset: "Days < 5" })]).toEqual([4.5, 2]);
});

test("an ordinal mean is the expected score, with the delta method's error", () => {
  const model = fit("rating ~ temp", loadData("wine"), { family: "ordinal" });
  const score = (beta) => 1 + beta.slice(0, 4).reduce((total, cut) => total + 1 / (1 + Math.exp(cut - beta[4])), 0);
  const beta = model.fixed.map(({ estimate }) => estimate);
  const slopes = beta.map((_, j) => (score(beta.with(j, beta[j] + 1e-6)) - score(beta)) / 1e-6);
  const se = Math.sqrt(
    slopes.reduce((total, a, i) => total + slopes.reduce((s, b, j) => s + a * b * model.vcov[i][j], 0), 0),
  );
  const [, warm] = marginalMeans(model, { of: "temp" }).means;
  expectClose([warm.estimate, warm.se], [score(beta), se], 1e-5);
  expectClose(predictWithErrors(model, [{ temp: "warm" }])[0].se, se, 1e-5);
  expect(exponentiate(model).ratios.map(({ term }) => term)).toEqual(["tempwarm"]);
});

test("forty factors need no grid of 2^40 cells", () => {
  const names = Array.from({ length: 40 }, (_, j) => `f${j}`);
  const columns = names.map((name, j) => [
    name,
    sleep.Days.map((_, i) => (Math.sin(i * i * (j + 1.5)) > 0 ? "a" : "b")),
  ]);
  const model = fit(`Reaction ~ ${names.join(" + ")}`, { ...sleep, ...Object.fromEntries(columns) });
  expectClose(
    marginalMeans(model, { of: "f3", compare: "control" }).comparisons[0].estimate,
    model.fixed[4].estimate,
    1e-9,
  );
});

test.each([
  [{ of: "recipes" }],
  [{ of: "recipe", by: "recipe" }],
  [{ at: { recipe: "Z" } }],
  [{ at: { temp: "hot" } }],
  [{ at: { temp: [] } }],
  [{ slope: "recipe" }],
  [{ of: "temp", ...pairs }],
  [{ of: "recipe", adjust: "holm" }],
  [{ of: "recipe", compare: "control", control: "Z" }],
  [{ level: 95 }],
])("%j is refused", (options) => {
  expect(codeOf(() => marginalMeans(sloped, options))).toBe("invalid-option");
});

describe("type III tests", () => {
  const figures = (model, field) => testTerms(model, { type: 3 }).terms.map((term) => term[field]);
  test.each(Object.entries({ cells, curved, sloped }))("%s are lmerTest's", (name, model) => {
    for (const [field, want] of Object.entries(R.typeThree[name])) {
      expectClose(
        figures(model, field).map((value, k) => value / want[k]),
        [1, 1, 1],
        0.002,
        field,
      );
    }
  });

  test.each([
    "C(recipe, contr.sum) * ordered(temp)",
    'relevel(recipe, "C") * C(factor(temp), contr.helmert)',
    "recipe * cut(temp, 6)",
  ])("%s changes nothing", (terms) =>
    expectClose(figures(bake(terms), "statistic"), figures(cells, "statistic"), 1e-4),
  );

  test("an empty cell leaves the contrasts that can be estimated", () => {
    const { terms, warnings } = testTerms(empty, { type: 3 });
    expect(terms.map(({ numeratorDf }) => numeratorDf)).toEqual([1, 4, 9]);
    expectClose(terms[0].p, marginalMeans(empty, { of: "recipe", adjust: "none", ...pairs }).comparisons[1].p, 1e-8);
    expect(warnings.map(({ code }) => code)).toEqual(["not-estimable"]);
  });
});

describe("what the design cannot estimate has no prediction", () => {
  const rows = [
    { recipe: "B", temp: 195, replicate: 1 },
    { recipe: "B", temp: 205, replicate: 1 },
  ];
  const areNull = (found) => found.map((value) => value === null);
  test("an empty cell, also when saved or at the baseline", () => {
    const atBaseline = bake('relevel(recipe, "B") * relevel(factor(temp), "195")', holed);
    for (const model of [empty, loadModel(saveModel(empty)), atBaseline]) {
      expect(areNull(predict(model, rows))).toEqual([true, false]);
      expect(predict(model, holed)).not.toContain(null);
    }
    for (const predictor of [eblup, predictIntervals, predictWithErrors])
      expect(areNull(predictor(empty, rows))).toEqual([true, false]);
    const chances = fit(
      "cut(angle, 3) ~ recipe * factor(temp > 200)",
      uneven.filter(({ recipe, temp }) => recipe !== "B" || temp > 200),
      { family: "multinomial" },
    );
    expect(areNull(predictProbabilities(chances, rows))).toEqual([true, false]);
  });

  test("a row that breaks a dependence among covariates, if it gives them all", () => {
    const model = fit("Reaction ~ Days + hours", { ...sleep, hours: sleep.Days.map((day) => 1e6 + 24 * day) });
    const found = predict(model, { Days: [20, 20, 20], hours: [1e6 + 480, 1e6, null] });
    expect(areNull(found)).toEqual([false, true, false]);
    expect(predict(model, { Days: [20] })).toEqual([found[0]]);
  });
});

describe("standard errors of predictions", () => {
  const model = fit("y ~ trt + lbase + (1 | subject)", epil, { family: "poisson" });
  const row = [{ trt: "progabide", lbase: 0.5, subject: 40 }];
  test("of the typical group are the delta method's, also when saved", () => {
    const [{ estimate, se }] = testContrast(model, { "(Intercept)": 1, trtprogabide: 1, lbase: 0.5 }).contrasts;
    for (const own of [model, loadModel(saveModel(model))]) {
      expectClose(
        Object.values(predictWithErrors(own, row, { groups: "new" })[0]),
        [Math.exp(estimate), se * Math.exp(estimate)],
        1e-7,
      );
    }
  });

  test("of a known group are Henderson's, and a saved model says that its own are approximate", () => {
    const plain = fit("Reaction ~ 1 + (1 | Subject)", sleep);
    const [noise, between] = [plain.sigma ** 2 / 10, plain.random[0].sd[0] ** 2];
    const share = between / (between + noise);
    const exact = Math.sqrt(share * noise + (1 - share) ** 2 * plain.fixed[0].se ** 2);
    expectClose(predictWithErrors(plain, [{ Subject: 308 }])[0].se, exact, 1e-6);
    const heard = [];
    const [{ se }] = predictWithErrors(loadModel(saveModel(plain)), [{ Subject: 308 }], {
      onWarning: ({ code }) => heard.push(code),
    });
    expectClose(se, Math.sqrt(share * noise + plain.fixed[0].se ** 2), 1e-6);
    expect(heard).toEqual(["approximate-errors"]);
  });
});

test("odds ratios are those of the two-by-two table, with Woolf's interval", () => {
  const model = fit("cbind(yes, no) ~ arm", { arm: ["a", "b"], yes: [10, 30], no: [40, 20] }, { family: "binomial" });
  const { name, ratios } = exponentiate(model);
  const half = 1.959964 * Math.sqrt(1 / 10 + 1 / 30 + 1 / 40 + 1 / 20);
  expect(name).toBe("odds ratio");
  expectClose(
    [ratios[1].estimate, ratios[1].lower, ratios[1].upper].map((ratio) => Math.log(ratio / 6)),
    [0, -half, half],
    1e-4,
  );
  expect(codeOf(() => exponentiate(cells))).toBe("unsupported");
});

test("a group whose rows were all dropped is called that, and eblup's advice works", () => {
  const data = { ...sleep, Reaction: sleep.Reaction.map((y, i) => (sleep.Subject[i] === 308 ? null : y)) };
  const model = fit("Reaction ~ Days + (1 | Subject)", data);
  expect(() => predict(model, data)).toThrow('groups whose rows were all dropped from the fit: "308"');
  expect(() => predict(loadModel(saveModel(model)), [{ Days: 1, Subject: 308 }])).toThrow(
    "or whose rows were all dropped",
  );
  expect(() => eblup(model, data)).toThrow(/to "zero", which/);
  expectClose(eblup(model, data, { newGroups: "zero" })[0].estimate, model.fixed[0].estimate, 1e-9);
});

test("compound symmetry is nested in a free covariance, away from its boundary", () => {
  const machines = (term) => fit(`score ~ Machine + ${term}`, loadData("machines"));
  const symmetric = machines("(1 | Worker/Machine)");
  for (const term of ["(0 + Machine | Worker)", "(Machine | Worker)"]) {
    const { statistic, df, distribution } = compareModels(symmetric, machines(term));
    expectClose(statistic, 8.8516, 0.005);
    expect([df, distribution]).toEqual([4, "chi-square"]);
  }
  expect(codeOf(() => compareModels(symmetric, machines("rr(0 + Machine | Worker, d = 2)")))).toBe("not-comparable");
});

describe("further predictors and correlated residuals", () => {
  const orthodont = loadData("orthodont");
  const growth = (options) => fit("distance ~ age + Sex + (1 | Subject)", orthodont, options);
  const [plain, bySex] = [growth({}), growth({ dispersionFormula: "~ Sex" })];

  test("a dispersion's profile limit costs the likelihood what it should", () => {
    const [{ upper }] = confidenceIntervals(bySex, { terms: ["dispersion(SexMale)"] }).intervals;
    const held = growth({ dispersionFormula: `~ offset(${upper} * (Sex == "Male"))` });
    expectClose(2 * (bySex.logLik - held.logLik), 3.8415, 0.01);
  });

  test("they nest only in what holds them", () => {
    expect(compareModels(plain, bySex).df).toBe(1);
    expect(codeOf(() => compareModels(bySex, growth({ dispersionFormula: "~ factor(age)" })))).toBe("not-comparable");
    expect(
      codeOf(() =>
        compareModels(growth({ residual: "ou(age | Subject)" }), growth({ dispersionFormula: "~ factor(age)" })),
      ),
    ).toBe("not-comparable");
  });

  test("means follow the coefficients, and what needs one residual variance refuses", () => {
    const [{ estimate, se }] = marginalMeans(bySex, { of: "Sex", compare: "control" }).comparisons;
    expectClose([estimate, se], [bySex.fixed[2].estimate, bySex.fixed[2].se], 1e-9);
    expect(codeOf(() => varianceExplained(bySex))).toBe("unsupported");
  });
});

test("a factor that mixes numbers and words keeps its labels", () => {
  const dose = sleep.Days.map((day) => (day === 9 && "none") || String(day));
  const model = loadModel(
    saveModel(
      fit("Reaction ~ factor(dose) + is.na(lost)", { ...sleep, dose, lost: sleep.Days.map((day) => day % 2 || null) }),
    ),
  );
  expect(marginalMeans(model, { of: "dose", at: { lost: 1 } }).means.at(-1).levels).toEqual({ dose: "none" });
});

test("a coefficient without a standard error lends none to a mean or a test", () => {
  const whole = fit("y ~ trt + lbase", epil, { family: "poisson" });
  const model = extendModel(whole, { fixed: whole.fixed.with(1, { ...whole.fixed[1], se: null }) });
  expect(marginalMeans(model, { of: "trt" }).means.map(({ se }) => se === null)).toEqual([false, true]);
  for (const type of [2, 3]) expect(testTerms(model, { type }).terms.map(({ term }) => term)).toEqual(["lbase"]);
  expect(codeOf(() => testContrast(model, { trtprogabide: 1 }))).toBe("unsupported");
});
