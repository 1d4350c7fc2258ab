// Input that breaks other mixed-model software. Each case ends in a right fit, a coded warning or a coded error.
import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, fitted, predict, randomEffects, select, summary } from "glmm-select";
import { describe, expect, test } from "vitest";

const [sleep, cbpp, epil, machines] = ["sleepstudy", "cbpp", "epil", "machines"].map(loadData);
const SLOPES = "Reaction ~ Days + (Days | Subject)";
const [BINOMIAL, POISSON] = [{ family: "binomial" }, { family: "poisson" }];
const codes = (model) => model.warnings.map(({ code }) => code);
const messageOf = (model, code) => model.warnings.find((warning) => warning.code === code)?.message;
const terms = (model) => model.fixed.map(({ term }) => term);
const estimates = (model) => model.fixed.map(({ estimate }) => estimate);
const onRows = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, cells]) => [name, rows.map((i) => cells[i])]));
const noise = (count, stream) => indices(count).map(createRandom(1, stream).normal);

describe("data", () => {
  test("missing values drop a row everywhere, but only in the columns in use", () => {
    const gaps = { y: 0, lbase: 1, subject: 2, age: 3, lage: 4 };
    const holed = Object.fromEntries(Object.entries(gaps).map(([name, row]) => [name, epil[name].with(row, null)]));
    const [formula, options] = ["y ~ lbase + offset(lage) + (1 | subject)", { ...POISSON, weights: "age" }];
    const model = fit(formula, { ...epil, ...holed, V4: epil.V4.map(() => null) }, options);
    expect(model.droppedRows).toEqual([0, 1, 2, 3, 4]);
    expect(messageOf(model, "dropped-rows")).toContain("5 of 236");
    expect(fitted(model).slice(5)).toEqual(fitted(fit(formula, onRows(epil, indices(231, 5)), options)));
  });

  test.each([
    ["an infinite value", { Days: sleep.Days.with(3, Infinity) }, "invalid-value"],
    ["a constant response", { Reaction: sleep.Days.map(() => 1) }, "constant-response"],
    ["a single group", { Subject: sleep.Days.map(() => 1) }, "single-group"],
    ["one row per group", { Subject: indices(180) }, "one-row-per-group"],
  ])("%s is refused", (_, change, code) => {
    for (const estimator of [fit, select]) expect(codeOf(() => estimator(SLOPES, { ...sleep, ...change }))).toBe(code);
  });

  test("one row per group models overdispersion in counts", () => {
    const model = fit("y ~ lbase + (1 | row)", { ...epil, row: indices(236) }, POISSON);
    expect([model.converged, model.random[0].sd[0] > 0.3]).toEqual([true, true]);
  });

  test.each([1e-9, 1e9])("units of %d change neither the fit nor the choice", (unit) => {
    const data = { ...sleep, junk: noise(180, "junk") };
    const scaled = { ...data, Days: sleep.Days.map((day) => day * unit), junk: data.junk.map((value) => value / unit) };
    const [model, other] = [data, scaled].map((own) => select("Reaction ~ . + (. | Subject)", own));
    const withoutCentre = ({ formula }) => formula.replace(/ - [^)]+/, "");
    expect(withoutCentre(other)).toBe(withoutCentre(model));
    expectClose([other.logLik, other.fixed[1].estimate * unit], [model.logLik, model.fixed[1].estimate], 1e-6);
  });

  test("aliased columns go by name, in prediction too", () => {
    const data = { ...sleep, done: sleep.Days.map((day) => day / 9), left: sleep.Days.map((day) => 1 - day / 9) };
    const model = fit("Reaction ~ done + left + (1 | Subject)", data);
    expect([terms(model), messageOf(model, "aliased-columns")]).toEqual([
      ["(Intercept)", "done"],
      expect.stringContaining('"left"'),
    ]);
    expectClose(predict(model, data), fitted(fit("Reaction ~ Days + (1 | Subject)", sleep)), 1e-6);
  });

  test("so does an empty cell of an interaction", () => {
    const data = onRows(
      cbpp,
      indices(56).filter((i) => !(cbpp.period[i] === 4 && cbpp.herd[i] > 7)),
    );
    const model = fit("incidence ~ factor(period) * I(herd > 7)", data);
    expect(messageOf(model, "aliased-columns")).toContain("factor(period)4:I(herd > 7)TRUE");
    expectClose(predict(model, data), fitted(model), 1e-9);
  });

  test("separation names its level", () => {
    const data = { ...cbpp, incidence: cbpp.incidence.map((count, i) => (cbpp.period[i] === 4 ? 0 : count)) };
    const model = fit("cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)", data, BINOMIAL);
    expect(messageOf(model, "separation")).toMatch(/"factor\(period\)4".*penalty/);
    expect(codes(model)).not.toContain("not-converged");
  });

  test.each([
    ["counts from zero to tens of thousands", 4, 2.5, 0],
    ["rare events under a large offset", -21, 0.5, 20],
  ])("%s", (_, intercept, slope, exposure) => {
    const random = createRandom(2);
    const [x, effects, g] = [noise(600, "x"), noise(30, "g"), indices(600).map((i) => i % 30)];
    const y = x.map((value, i) => random.poisson(Math.exp(intercept + slope * value + 0.5 * effects[g[i]] + exposure)));
    const model = fit("y ~ x + offset(t) + (1 | g)", { y, x, g, t: x.map(() => exposure) }, POISSON);
    expect([model.converged, codes(model)]).toEqual([true, []]);
    expectClose([...estimates(model), ...model.random[0].sd], [intercept, slope, 0.5], 0.3);
  });

  test("large crossed factors stay sparse, show progress and can be cancelled", () => {
    // A dense design for these effects would take 4.8 GB.
    const [rows, random] = [indices(40_000), createRandom(3)];
    const [a, b] = [rows.map((i) => i % 15_000), rows.map(() => Math.floor(60 * random.uniform()))];
    const [u, v] = [noise(15_000, "a"), noise(60, "b")];
    const data = { a, b, y: rows.map((i) => u[a[i]] + v[b[i]] + random.normal()) };
    const model = fit("y ~ (1 | a) + (1 | b)", data);
    expectClose([model.random[0].sd[0], model.sigma], [1, 1], 0.03);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    expect(codeOf(() => fit("y ~ (1 | a) + (1 | b)", data, options))).toBe("aborted");
  });
});

describe("formulas", () => {
  test("a factor under || has one variance for each contrast, and no correlations", () => {
    const model = fit("score ~ Machine + (Machine || Worker)", machines);
    expect(model.random).toMatchObject([
      {
        terms: ["(Intercept)", "MachineB", "MachineC"],
        correlation: [
          [1, 0, 0],
          [0, 1, 0],
          [0, 0, 1],
        ],
      },
    ]);
    expect(model.df).toBe(7);
  });

  test("two intercepts for one factor are refused", () => {
    expect(codeOf(() => fit("Reaction ~ (1 | Subject) + (Days | Subject)", sleep))).toBe("redundant-random-terms");
  });

  test("crossed factors that happen to be nested fit as nested", () => {
    const pastes = loadData("pastes");
    expectClose(
      fit("strength ~ (1 | batch) + (1 | sample)", pastes).logLik,
      fit("strength ~ (1 | batch/cask)", pastes).logLik,
      1e-7,
    );
  });

  test("numeric time in an autoregressive term is never one slope", () => {
    expect(() => fit("Reaction ~ ar1(0 + Days | Subject)", sleep)).toThrow("factor(Days)");
  });

  test("the order of rows, terms and levels does not matter, and terms are listed as written", () => {
    const model = fit("y ~ trt + lbase + (1 | period) + (1 | subject)", epil, POISSON);
    const data = {
      ...epil,
      trt: epil.trt.map((arm) => (arm === "placebo" ? "z" : "a")),
      subject: epil.subject.map((id) => -id),
    };
    const other = fit(
      "y ~ lbase + trt + (1 | subject) + (1 | period)",
      onRows(data, createRandom(4).permutation(236)),
      POISSON,
    );
    expectClose(
      [other.logLik, other.fixed[1].estimate, -other.fixed[2].estimate],
      [model.logLik, model.fixed[2].estimate, model.fixed[1].estimate],
      1e-5,
    );
    expect([model, other].map(({ random }) => random.map(({ group }) => group))).toEqual([
      ["period", "subject"],
      ["subject", "period"],
    ]);
  });
});

describe("fitting", () => {
  test("a variance of zero is a converged fit that names its term", () => {
    const model = fit("Yield ~ (1 | Batch)", loadData("dyestuff2"));
    expect([model.converged, model.random[0].sd, codes(model)]).toEqual([true, [0], ["boundary"]]);
    expect(messageOf(model, "boundary")).toMatch(/"\(Intercept\)" within "Batch"/);
  });

  test("so is a correlation of one", () => {
    const [level, errors] = [noise(18, "level"), [1, -1, -1, 1, 0, 0, 1, -1, -1, 1]];
    const Reaction = sleep.Days.map((day, i) => level[Math.floor(i / 10)] * (2 + day) + errors[day]);
    const model = fit(SLOPES, { ...sleep, Reaction });
    expect([model.converged, codes(model)]).toEqual([true, ["boundary"]]);
    expectClose(model.random[0].correlation[0][1], 1, 1e-9);
  });

  test("a small variance is not trapped at zero", () => {
    // Balanced one-way layout: the ML variance is the mean square of the group means less sigma^2 / n.
    const g = indices(80).map((i) => i >> 1);
    const y = g.map((group, i) => (group % 2 ? 1.002 : -1.002) + (i % 2 ? 1 : -1));
    expectClose(fit("y ~ (1 | g)", { y, g }).random[0].sd, Math.sqrt(1.002 ** 2 - 1), 1e-4);
  });

  test.each([1e-8, 1e8])("the verdict on convergence is free of the response's unit %d", (unit) => {
    const model = fit(SLOPES, { ...sleep, Reaction: sleep.Reaction.map((time) => time * unit) });
    expect([model.converged, codes(model)]).toEqual([true, []]);
    expectClose(model.logLik + 180 * Math.log(unit), -875.9696722, 1e-5);
  });

  test.each([
    ["poisson", "laplace"],
    ["poisson", "quadrature"],
    ["negative-binomial", "laplace"],
    ["gamma", "quadrature"],
  ])("at zero variance, %s by %s is the GLM, with its constants and its dispersion", (family, likelihood) => {
    const g = indices(60).map((i) => Math.floor(i / 6));
    const data = { g, y: g.map((_, i) => [1, 2, 2, 5, 9, 17][i % 6]) };
    const [mixed, plain] = [
      fit("y ~ (1 | g)", data, { family, likelihood, link: "log" }),
      fit("y ~ 1", data, { family, link: "log" }),
    ];
    expectClose(
      [mixed.logLik, ...Object.values(mixed.familyParameters)],
      [plain.logLik, ...Object.values(plain.familyParameters)],
      1e-5,
    );
    expect([plain.df, mixed.df]).toEqual(family === "poisson" ? [1, 2] : [2, 3]);
    const logFactorial = (y) => sum(indices(y, 1).map(Math.log));
    if (family === "poisson")
      expectClose(plain.logLik, sum(data.y.map((y) => y * Math.log(6) - 6 - logFactorial(y))), 1e-8);
  });
});

describe("selection", () => {
  const junk = { ...sleep, junk: noise(180, "junk"), kind: indices(180).map((i) => "abc"[i % 3]) };

  test("the rows are fixed once, even if the incomplete candidate goes", () => {
    const model = select("Reaction ~ Days + junk + (Days | Subject)", { ...junk, junk: junk.junk.with(7, null) });
    expect([terms(model), model.droppedRows, model.nobs]).toEqual([["(Intercept)", "Days"], [7], 179]);
  });

  test("fixed effects are never chosen by REML", () => {
    const [ml, restricted] = [false, true].map(
      (reml) => () => select("Reaction ~ Days + junk + (1 | Subject)", junk, { reml }),
    );
    if (codeOf(restricted) === null) expect(restricted().selection.score).toBe(ml().selection.score);
    else expect(restricted).toThrow(/REML|reml/);
  });

  test("with every random term gone, the result is the same kind of model", () => {
    const model = select("Reaction ~ Days + (1 | kind)", junk);
    expect([model.formula, model.random, randomEffects(model)]).toEqual(["Reaction ~ Days", [], []]);
    expectClose(predict(model, { Days: sleep.Days }), fitted(fit("Reaction ~ Days", sleep)), 1e-9);
  });

  test("kept terms stay, and a name that matches nothing is an error", () => {
    const formula = "Reaction ~ Days * junk + (junk | Subject)";
    const model = select(formula, junk, { keep: ["junk:Days", "(junk | Subject)"] });
    expect([terms(model), model.random[0].terms]).toEqual([
      ["(Intercept)", "Days", "junk", "Days:junk"],
      ["(Intercept)", "junk"],
    ]);
    expect(() => select(formula, junk, { keep: "jnuk" })).toThrow(/"jnuk"/);
    expect(codeOf(() => select(formula, junk, { kepe: "junk" }))).toBe("unknown-option");
  });

  test.each([{}, { lambda: 1e-7, refit: false }])("two-column responses, offsets and weights survive %j", (own) => {
    const data = { ...cbpp, w: cbpp.herd.map((herd) => 1 + (herd % 2)), shift: cbpp.size.map((size) => size / 50) };
    const options = { ...BINOMIAL, weights: "w" };
    const formula = "cbind(incidence, size - incidence) ~ factor(period) + offset(shift) + (1 | herd)";
    const [model, direct] = [
      select(formula, data, { ...options, ...own, keep: "factor(period)" }),
      fit(formula, data, options),
    ];
    expectClose([model.logLik, fit(model.formula, data, options).logLik], [direct.logLik, direct.logLik], 1e-4);
    expectClose(predict(model, data), fitted(direct), 1e-3);
  });

  test("a factor enters whole, and margins kept for an interaction are listed", () => {
    const [x, z] = [1, 2].map((bit) => indices(180).map((i) => (i & bit ? 1 : -1)));
    const errors = noise(180, "e");
    const y = errors.map((error, i) => error + 2 * x[i] * z[i] + (junk.kind[i] === "c" ? 3 : 0));
    const model = select("y ~ kind + x * z", { y, x, z, kind: junk.kind });
    expect(terms(model)).toEqual(["(Intercept)", "kindb", "kindc", "x", "z", "x:z"]);
    expect(model.selection.keptByHierarchy.toSorted()).toEqual(["x", "z"]);
  });

  test("a penalized fit predicts, summarizes and has random effects, on a grid from the data", () => {
    const run = (unit) =>
      select(
        SLOPES,
        { ...sleep, Reaction: sleep.Reaction.map((time) => time * unit) },
        { penalty: "lasso", refit: false },
      );
    const [model, scaled] = [run(1), run(1000)];
    expectClose(predict(model, sleep), fitted(model), 1e-9);
    expect([randomEffects(model)[0].levels.length, summary(model)]).toEqual([18, expect.stringContaining("shrunken")]);
    expectClose(scaled.selection.lambda / model.selection.lambda, 1000, 1e-3);
  });
});

describe("prediction", () => {
  test("a group lost with its missing rows is a new group", () => {
    const model = fit(SLOPES, { ...sleep, Reaction: sleep.Reaction.map((time, i) => (i < 10 ? null : time)) });
    expect(() => predict(model, sleep)).toThrow(/"Subject".*"308"/);
    expectClose(predict(model, sleep, { newGroups: "zero" })[0], model.fixed[0].estimate, 1e-9);
  });

  test("one level of a factor keeps the contrasts of the fit, and an unseen one is an error", () => {
    const model = fit("score ~ Machine", machines);
    expectClose(predict(model, [{ Machine: "C" }]), model.fixed[0].estimate + model.fixed[2].estimate, 1e-9);
    expect(() => predict(model, [{ Machine: "D" }])).toThrow(/"Machine".*"D"/);
  });
});

test("doubtful levels are warnings, once each", () => {
  const day = machines.score.map((_, i) => `2024-01-0${1 + (i % 3)}`);
  const data = { ...machines, day, Machine: machines.Machine.with(0, "a") };
  for (const estimator of [fit, select]) {
    const found = codes(estimator("score ~ Machine + day + (1 | Worker)", data));
    expect(found.filter((code) => /levels|factor/.test(code))).toEqual(["similar-levels", "unlikely-factor"]);
  }
});
