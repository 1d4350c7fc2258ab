import { createRandom, indices } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import { prepare, stateOf } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import {
  compareModels,
  fit,
  loadModel,
  saveModel,
  select,
  summary,
  testContrast,
  testFixed,
  testTerms,
} from "glmm-select";
import { describe, expect, test } from "vitest";
import { chiSquareTail, fTail, reachOf } from "../src/distributions.js";
import { linearRows } from "../src/linear/rows.js";
import { kenwardRoger } from "../src/tests/kenward-roger.js";
import { satterthwaite, sensitivities } from "../src/tests/satterthwaite.js";
import references from "./fixtures/lmertest.json";

const [sleep, lambs, cbpp] = ["sleepstudy", "lambs", "cbpp"].map(loadData);
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const LAMBS = "weight ~ 0 + factor(line) + I(age == 1) + I(age == 2)";
const pluck = (rows, key) => rows.map((row) => row[key]);
const expectRatio = (ours, theirs, tolerance) =>
  expectClose(
    ours.map((value, j) => value / theirs[j]),
    theirs.map(() => 1),
    tolerance,
  );

test("the tails agree with closed forms, however small", () => {
  const cauchy = (t) => (2 * Math.atan(1 / t)) / Math.PI;
  for (const x of [0.01, 1, 7, 300]) {
    expectRatio(
      [chiSquareTail(x, 2), chiSquareTail(x, 4), fTail(x * x, 1, 1), fTail(x, 2, 7.3), fTail(x, 2, 1e6)],
      [
        Math.exp(-x / 2),
        Math.exp(-x / 2) * (1 + x / 2),
        cauchy(x),
        (1 + (2 * x) / 7.3) ** -3.65,
        (1 + x / 5e5) ** -5e5,
      ],
      1e-8,
    );
  }
  expectClose([reachOf(0.95, 10), reachOf(0.95), chiSquareTail(1.959964 ** 2, 1)], [2.228139, 1.959964, 0.05], 1e-6);
});

describe("lmerTest and pbkrtest", () => {
  test.each(references)("$data: $formula", (own) => {
    const kept = (column) => column.filter((_, i) => own.dropEvery === 0 || i % own.dropEvery !== 0);
    const data = Object.fromEntries(Object.entries(loadData(own.data)).map(([name, column]) => [name, kept(column)]));
    const model = fit(own.formula, data, { reml: true });
    const [usual, adjusted] = [testFixed(model).fixed, testFixed(model, { test: "kenward-roger" }).fixed];
    expectRatio(pluck(usual, "df"), own.df, 5e-4);
    expectRatio(pluck(usual, "p").map(Math.log), own.p.map(Math.log), 5e-4);
    expectRatio(pluck(testFixed(fit(own.formula, data)).fixed, "df"), own.mlDf, 5e-4);
    expectRatio([...pluck(adjusted, "se"), ...pluck(adjusted, "df")], [...own.krSe, ...own.krDf], 1e-4);
    const terms = [...testTerms(model).terms, ...testTerms(model, { test: "kenward-roger" }).terms];
    expectRatio(pluck(terms, "statistic"), [...own.termF, ...own.krTermF], 5e-4);
    expectRatio(pluck(terms, "df"), [...own.termDf, ...own.krTermDf], 5e-4);
  });

  test("the five lines of lambs", () => {
    const model = fit(`${LAMBS} + (1 | sire)`, lambs, { reml: true });
    const contrasts = [2, 3, 4, 5].map((line) => ({ "factor(line)1": -1, [`factor(line)${line}`]: 1 }));
    const [usual, adjusted] = ["satterthwaite", "kenward-roger"].map((test) =>
      testContrast(model, contrasts, { test }),
    );
    expectClose([usual.statistic, adjusted.statistic], [1.1227, 1.0609], 1e-4);
    expectClose([usual.df, usual.p, adjusted.df, adjusted.p], [8.88, 0.405, 11.67, 0.418], 1e-3);
    expect(testContrast(model, [...contrasts, contrasts[0]])).toMatchObject({ numeratorDf: 4, p: usual.p });
    expect(codeOf(() => testContrast(model, { line: 1 }))).toBe("invalid-option");
  });

  test("main effects are tested after each other, and before their interaction", () => {
    const model = fit("angle ~ recipe * factor(temperature) + (1 | recipe:replicate)", loadData("cake"), {
      reml: true,
    });
    const { terms } = testTerms(model);
    expectRatio([...pluck(terms, "statistic"), ...pluck(terms, "df")], [0.24879, 20.51986, 1.0062, 42, 210, 210], 5e-4);
  });
});

test("other spellings of one model have its degrees of freedom", () => {
  const data = {
    ...sleep,
    Reaction: sleep.Reaction.map((y, i) => (i % 7 === 0 ? null : y)),
    w: sleep.Days.map(() => 4),
  };
  const identity = Array.from({ length: 18 }, (_, i) => Array.from({ length: 18 }, (_, j) => 3 * Number(i === j)));
  const figures = (formula, options) =>
    ["satterthwaite", "kenward-roger"].flatMap((test) =>
      testFixed(fit(formula, data, { reml: true, ...options }), { test }).fixed.flatMap(({ df, se }) => [df, se]),
    );
  expectRatio(figures(SLOPES, { covariance: "eigen" }), figures(SLOPES), 1e-3);
  expectRatio(figures(SLOPES, { weights: "w" }), figures(SLOPES), 1e-3);
  expectRatio(figures("Reaction ~ Days + cs(Days | Subject)"), figures(SLOPES), 1e-3);
  const known = figures("Reaction ~ Days + known(1 | Subject, k)", { matrices: { k: identity } });
  expectRatio(known, figures("Reaction ~ Days + (1 | Subject)"), 1e-3);
  expectRatio([figures("Reaction ~ Days")[0], figures("Reaction ~ Days")[4]], [152, 152], 1e-9);
});

describe("the shortcuts for long tables give the degrees of freedom of the long way", () => {
  const random = createRandom(4);
  const draw = (count) => indices(count).map(random.normal);
  const [few, many] = [12, 600].map((count) => indices(21_000).map(() => Math.floor(count * random.uniform() ** 1.5)));
  const [a, b, slope, level, x] = [12, 600, 600, 12, 21_000].map(draw);
  const w = x.map(() => 0.5 + random.uniform());
  const y = x.map((own, i) => 0.3 * a[few[i]] + b[many[i]] + slope[many[i]] * own + random.normal() / Math.sqrt(w[i]));
  const data = { y, few, many, w, x, year: x.map((own) => own + 2000), between: few.map((k) => level[k]) };

  test.each([
    ["y ~ year + between + offset(w) + (year | many)", true, 1e-3],
    ["y ~ x + between + (x || few)", false, 1e-3],
    ["y ~ x + between + (x | many) + (1 | few)", true, 0.01],
    ["y ~ x + between + (x | many) + (1 | few)", false, 0.01],
  ])("%s, with reml %s", (formula, reml, tolerance) => {
    const model = fit(formula, data, { reml, weights: "w" });
    const { design, settings, estimate } = stateOf(model).origin;
    const names = reml && tolerance < 0.01 ? ["satterthwaite", "kenward-roger"] : ["satterthwaite"];
    for (const name of names) {
      const reference = withWorkspace(() => {
        const { problem, fixedTransform } = prepare(design, settings);
        const rows = linearRows(problem, estimate.parameters);
        return name === "satterthwaite"
          ? satterthwaite(sensitivities(rows, reml), fixedTransform, null)
          : kenwardRoger(rows, fixedTransform);
      });
      const unit = (j) => ({ rows: 1, columns: 3, values: new Float64Array(3).fill(1, j, j + 1) });
      expectRatio(
        pluck(testFixed(model, { test: name }).fixed, "df"),
        indices(3).map((j) => reference.calibrate(unit(j)).df),
        tolerance,
      );
    }
  });
});

test("every other model gets Wald's test, or says why not", () => {
  const wine = fit("rating ~ temp + contact + (1 | judge)", loadData("wine"), { family: "ordinal" });
  const { fixed, test: name } = testFixed(wine);
  expect([name, fixed[4].df, fixed[4].statistic]).toEqual(["wald", null, fixed[4].estimate / fixed[4].se]);
  expectRatio(pluck(testTerms(wine).terms, "p"), pluck(fixed.slice(4), "p"), 1e-9);
  expect(codeOf(() => testFixed(wine, { test: "satterthwaite" }))).toBe("unsupported");

  const model = fit(SLOPES, sleep);
  expect(summary(model)).toMatch(/df +t +p\n.*18\.0/);
  expect(summary(loadModel(saveModel(model)))).toMatch(/se +z +p\n/);
  expect(codeOf(() => summary(model, { test: "kenward-roger" }))).toBe("unsupported");
  const shrunken = select(SLOPES, sleep, { refit: false });
  expect(testFixed(shrunken)).toMatchObject({
    fixed: [{ p: null }, { p: null }],
    warnings: [{ code: "after-selection" }],
  });
  expect(codeOf(() => testTerms(shrunken))).toBe("unsupported");
});

describe("compareModels", () => {
  const of = (terms, options, data = sleep) => fit(`Reaction ~ ${terms}`, data, options);

  test("chi-square inside the range, and the mixture on its boundary", () => {
    const full = of("Days + (Days | Subject)");
    const correlation = compareModels(full, of("Days + (Days || Subject)"));
    expectClose([correlation.statistic, correlation.df, correlation.p], [0.0639, 1, 0.8004], 1e-4);
    const { statistic, p, distribution } = compareModels(of("Days + (1 | Subject)"), full);
    expectClose(statistic, 42.139, 1e-3);
    expectRatio([p], [(Math.exp(-statistic / 2) + chiSquareTail(statistic, 1)) / 2], 1e-9);
    expect([correlation.distribution, distribution]).toEqual(["chi-square", "mixture"]);
    expect(pluck(compareModels(of("Days"), full).warnings, "code")).toEqual(["conservative-test"]);
    expect(compareModels(of("Days"), of("sqrt(Days)")).p).toBeNull();
    const counts = ["poisson", "negative-binomial"].map((family) => fit("incidence ~ period", cbpp, { family }));
    expect(compareModels(...counts).distribution).toBe("mixture");
  });

  test("the exact REML test of the sires' variance, as RLRsim has it", () => {
    const result = compareModels(
      fit(LAMBS, lambs, { reml: true }),
      fit(`${LAMBS} + (1 | sire)`, lambs, { reml: true }),
    );
    expect(result.distribution).toBe("exact");
    expectClose(result.statistic, 0.549, 1e-3);
    expectClose(result.p, 0.208, 0.015);
  });

  test("refuses what cannot be compared", () => {
    const holed = { ...sleep, Days: [null, ...sleep.Days.slice(1)] };
    const reml = { reml: true };
    for (const pair of [
      [of("1", {}, holed), of("Days", {}, holed)],
      [of("(1 | Subject)", reml), of("Days + (1 | Subject)", reml)],
      [of("Days", reml), of("Days + (1 | Subject)")],
      [of("sqrt(Days)"), of("Days + (1 | Subject)")],
      [of("(1 | Days)"), of("Days + (1 | Subject)")],
      [of("1"), fit("log(Reaction) ~ Days", sleep)],
    ]) {
      expect(codeOf(() => compareModels(...pair))).toBe("not-comparable");
    }
    expect(compareModels(of("Days"), of("factor(Days)")).df).toBe(8);
  });
});
