// Every kind of result through every function that takes one: the answer holds together, or the refusal has a code.
import { renderReport } from "@glmm-select/report";
import { expectClose, loadData } from "@glmm-select/testing";
import * as glmm from "glmm-select";
import { expect, test } from "vitest";

const { fit, select, gee, fitMoments, dropout } = glmm;
const [sleep, wine, herds, blues, bacteria, salamanders] = [
  "sleepstudy",
  "wine",
  "cbpp",
  "btheb",
  "bacteria",
  "salamanders",
].map((name) => loadData(name));
const stays = Array.from({ length: 120 }, (_, i) => ({
  codes: `A${i % 7} B${i % 5}`,
  ward: i % 10,
  stay: (i % 7 === 3 ? 4 : 0) + (i % 10) / 3 + Math.sin(i * i),
}));
const days = Array.from({ length: 10 }, (_, i) => i);
const matrices = { near: days.map((i) => days.map((j) => 0.6 ** Math.abs(i - j))) };
const SLEEP = "Reaction ~ Days + (1 | Subject)";
const CURVE = "Reaction ~ s(Days) + (1 | Subject)";
const HERDS = "cbind(incidence, size - incidence) ~ period + (1 | herd)";
const byLikelihood = (likelihood) => [fit, HERDS, herds, { family: "binomial", likelihood }];

const AT_MAXIMUM = "profile predictIntervals eblup conditionalAic compareModels";
const NO_ERRORS = `${AT_MAXIMUM} testTerms confidenceIntervals`;
/** How each is made, and who refuses it. `predictProbabilities` is held to the family instead. */
const KINDS = {
  plain: [[fit, SLEEP, sleep, {}], ""],
  selected: [[select, SLEEP, sleep, {}], ""],
  penalized: [[select, SLEEP, sleep, { penalty: "lasso", lambda: 1, refit: false }], NO_ERRORS],
  ordinal: [[fit, "rating ~ temp + (1 | judge)", wine, { family: "ordinal" }], "predictIntervals eblup"],
  multinomial: [
    [fit, "cut(rating, c(0, 2, 3, 5)) ~ contact + (1 || judge)", wine, { family: "multinomial" }],
    "predict marginal fitted residuals predictIntervals eblup varianceExplained",
  ],
  "zero-inflated": [
    [fit, "count ~ mined + (1 | site)", salamanders, { family: "zero-inflated-poisson" }],
    "eblup varianceExplained",
  ],
  matched: [
    [fit, "y ~ week", bacteria, { family: "conditional-logit", strata: "ID" }],
    "predictIntervals eblup varianceExplained",
  ],
  known: [[fit, "Reaction ~ (1 | Subject) + known(1 | Days, near)", sleep, { matrices }], ""],
  ar1: [[fit, "bdi ~ month + ar1(0 + factor(month) | id)", blues, {}], ""],
  quadrature: [byLikelihood("quadrature"), "profile eblup"],
  mcem: [byLikelihood("mcem"), "profile eblup"],
  pql: [byLikelihood("pql"), "profile eblup compareModels"],
  npml: [byLikelihood("npml"), AT_MAXIMUM],
  "gaussian-mixture": [[select, SLEEP, sleep, { likelihood: "gaussian-mixture", smoothing: 10 }], AT_MAXIMUM],
  "latent classes": [[fit, SLEEP, sleep, { components: 2, starts: 4 }], AT_MAXIMUM],
  dropout: [[dropout, "bdi ~ month + (1 | id)", blues, { time: "month", monotone: true, widths: [] }], AT_MAXIMUM],
  gee: [[gee, "y ~ week", bacteria, { family: "binomial", cluster: "ID" }], `${AT_MAXIMUM} simulate varianceExplained`],
  moments: [[fitMoments, SLEEP, sleep, {}], AT_MAXIMUM],
  curve: [[fit, CURVE, sleep, {}], ""],
  hash: [[fit, "stay ~ hash(codes, size = 8, maps = 2) + (1 | ward)", stays, {}], AT_MAXIMUM],
  additive: [[select, CURVE, sleep, { method: "additive" }], NO_ERRORS],
  "spike-slab": [[select, SLEEP, sleep, { method: "spike-slab" }], ""],
  fence: [[select, SLEEP, sleep, { method: "fence" }], ""],
};

/** These answer alike for a model and for its saved copy. */
const PORTABLE = {
  predict: (model, data) => glmm.predict(model, data),
  marginal: (model, data) => glmm.predict(model, data, { groups: "new", newGroups: "marginal" }),
  predictProbabilities: (model, data) => glmm.predictProbabilities(model, data),
  simulate: (model, data) => glmm.simulate(model, { data }),
  tidy: (model) => glmm.tidy(model),
  randomEffects: (model) => glmm.randomEffects(model),
  saveModel: (model) => glmm.saveModel(model),
};
const USES = {
  ...PORTABLE,
  summary: (model) => glmm.summary(model),
  fitted: (model) => glmm.fitted(model),
  residuals: (model) => glmm.residuals(model, { type: "pearson" }),
  testFixed: (model) => glmm.testFixed(model),
  testTerms: (model) => glmm.testTerms(model),
  confidenceIntervals: (model) =>
    glmm.confidenceIntervals(model, { terms: model.fixed?.slice(-1).map(({ term }) => term) }),
  profile: (model) =>
    glmm.confidenceIntervals(model, { method: "profile", terms: model.fixed?.slice(-1).map(({ term }) => term) }),
  predictIntervals: (model, data) => glmm.predictIntervals(model, data),
  eblup: (model, data) => glmm.eblup(model, data),
  varianceExplained: (model) => glmm.varianceExplained(model),
  conditionalAic: (model) => glmm.conditionalAic(model),
  compareModels: (model) => glmm.compareModels(model, model),
  report: (model) => renderReport(model),
};

function isBroken(value) {
  if (typeof value === "string") return /NaN|undefined|\[object/.test(value);
  return typeof value === "object" && value !== null ? Object.values(value).some(isBroken) : Number.isNaN(value);
}

function answersOf(model, data) {
  const answers = {};
  for (const [name, use] of Object.entries(USES)) {
    try {
      answers[name] = use(model, data);
    } catch (error) {
      if (error.code !== "unsupported") throw error;
    }
    expect(isBroken(answers[name]), name).toBe(false);
  }
  return answers;
}

test.each(Object.entries(KINDS))("%s", (_, [[make, formula, data, options], refusing]) => {
  const model = make(formula, data, options);
  const answers = answersOf(model, data);
  const hasCategories = ["binomial", "ordinal", "multinomial", "conditional-logit"].includes(model.family);
  const refused = `${refusing} ${hasCategories ? "" : "predictProbabilities"}`.split(" ").filter(Boolean);
  expect(
    Object.keys(USES)
      .filter((name) => !(name in answers))
      .sort(),
  ).toEqual(refused.sort());
  // A matched set is fitted with its observed cases, and predicted with one.
  if (answers.fitted && !options.strata) {
    expectClose(
      answers.fitted.filter(Number.isFinite),
      answers.predict.filter((_, i) => answers.fitted[i] !== null),
      1e-8,
    );
  }
  for (const { lower, estimate, upper } of answers.confidenceIntervals?.intervals ?? []) {
    expect(lower < estimate && estimate < upper).toBe(true);
  }
  const loaded = answersOf(glmm.loadModel(answers.saveModel), data);
  for (const name of Object.keys(PORTABLE))
    expect(JSON.stringify(loaded[name]), name).toBe(JSON.stringify(answers[name]));
});

test.each(["latent classes", "gaussian-mixture", "hash", "ordinal", "additive"])("%s on an executor", async (kind) => {
  const [[make, formula, data, options]] = KINDS[kind];
  const later = await (make === fit ? glmm.fitAsync : glmm.selectAsync)(formula, data, options);
  expect(glmm.saveModel(later)).toBe(glmm.saveModel(make(formula, data, options)));
});

test.each(["parametric", "cluster"])("the %s bootstrap", async (method) => {
  const run = ([, formula, data, options]) => glmm.bootstrap(formula, data, { ...options, method, runs: 3 });
  const oneMap = [fit, "stay ~ hash(codes, size = 8) + (1 | ward)", stays, {}];
  for (const kind of [
    oneMap,
    ...["ordinal", "zero-inflated", "matched", "pql", "npml", "curve"].map((name) => KINDS[name][0]),
  ]) {
    const { failed, intervals } = await run(kind);
    expect([failed, isBroken(intervals)], kind[1]).toEqual([0, false]);
  }
  await expect(run(KINDS.hash[0])).rejects.toMatchObject({ code: "unsupported" });
});

test("a clustering has a summary and a report, and is no model", () => {
  const result = glmm.cluster([`gaussian: ${SLEEP}`], sleep, { components: 2, draws: 20, burnIn: 20, thin: 1 });
  expect(Object.keys(answersOf(result, sleep))).toEqual(["summary", "report"]);
});

test("the report has the p-values of the summary", () => {
  const model = fit(
    "Reaction ~ I(Days^2) + Days + (1 | Subject)",
    Object.fromEntries(Object.entries(sleep).map(([name, column]) => [name, column.slice(0, 20)])),
    { reml: true },
  );
  for (const test of ["satterthwaite", "kenward-roger", "wald"]) {
    const p = glmm.testFixed(model, { test }).fixed[1].p.toFixed(4);
    expect(glmm.summary(model, { test })).toContain(p);
    expect(renderReport(model, { test })).toContain(`>${p}<`);
  }
});
