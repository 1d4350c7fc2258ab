import { readTable } from "@glmm-select/io";
import { dataPath } from "@glmm-select/testing";
import { checkModel, fit } from "glmm-select";
import { describe, expect, test } from "vitest";
import { blame } from "../src/analysis/blame.js";
import { offersFor } from "../src/analysis/remedies.js";
import { codeOf, commandOf } from "../src/analysis/repeat.js";
import { rolesOf, withRemedy, withRole } from "../src/analysis/roles.js";
import { estimationTable, optionsOf } from "../src/analysis/settings.js";
import { failureOf } from "../src/failure.js";

const columns = ["y", "a", "b", "g", "h", "body mass"];
const analysisOf = (formula, settings = {}) => ({ dataName: "data.csv", command: "fit", formula, settings });

describe("a click edits the formula", () => {
  test.each([
    ["", "y", "response", true, "y ~ 1"],
    ["", "a", "predictor", true, "~ a"],
    ["y ~ 1", "body mass", "predictor", true, "y ~ `body mass`"],
    ["y ~ a + g", "g", "group", true, "y ~ a + (1 | g)"],
    ["y ~ a + (1 | g)", "a", "response", true, "a ~ 1 + (1 | g)"],
    ["y ~ (1 | g) + (1 || h)", "a", "slope", true, "y ~ a + (1 + a | g) + (1 + a || h)"],
    ["y ~ a + (1 | g) + (0 + a | g)", "a", "slope", false, "y ~ a + (1 | g)"],
    ["y ~ a + (a | g)", "a", "predictor", false, "y ~ 1 + (1 | g)"],
    ["y ~ a * log(b) + offset(h) + (1 | g)", "a", "predictor", false, "y ~ log(b) + offset(h) + (1 | g)"],
    ["y ~ 0 + a + ar1(0 + h | g)", "b", "predictor", true, "y ~ 0 + a + b + ar1(0 + h | g)"],
    ["y ~ a + (1 | g/h)", "h", "group", false, "y ~ a + (1 | g)"],
    ["y ~ . + (. | g)", "a", "predictor", false, "y ~ . - a + (. - a | g)"],
    ["y ~ . - a", "a", "predictor", true, "y ~ ."],
    ["y ~ .", "g", "group", true, "y ~ . + (1 | g)"],
    ["y ~ . + (1 | g)", "g", "predictor", true, "y ~ . + g"],
    ["y ~ a - 1", "a", "predictor", false, "y ~ 1 - 1"],
  ])("%j: %s as %s is %s", (formula, name, role, isOn, wanted) => {
    const edited = withRole(formula, { name, role, isOn }, columns);
    expect(edited).toBe(wanted);
    expect(rolesOf(edited, columns)[role].has(name)).toBe(isOn);
  });
});

test("a typed formula gives each column its roles", () => {
  const roles = rolesOf("cbind(y, h - y) ~ . - b + (a | g)", columns);
  expect(Object.values(roles).map((names) => [...names])).toEqual([["y", "h"], ["a", "body mass"], ["g"], ["a"]]);
});

test.each([
  ["y ~ a * b + log(a)", { curve: { term: "a", replacement: "s(a)" } }, "y ~ s(a) * b + log(a)"],
  ["y ~ .", { curve: { term: "a", replacement: "s(a)" } }, "y ~ . - a + s(a)"],
  ["y ~ a + ar1(0 + h | g)", { slopes: { group: "g", terms: ["a"] } }, "y ~ a + ar1(0 + h | g) + (0 + a | g)"],
  ["y ~ a + (1 | g)", { term: "ave(a, g)" }, "y ~ a + ave(a, g) + (1 | g)"],
  ["y~.+(.|g)", { slopes: { group: "g", terms: ["a"] } }, "y~.+(.|g)"],
])("a remedy edits %s", (formula, remedy, wanted) => {
  expect(withRemedy(formula, remedy, columns)).toBe(wanted);
});

test.each([
  ["sleepstudy", "Reaction ~ Days + (1 | Subject)", {}, ["missing-slope", "heavy-tails"]],
  ["salamanders", "count ~ mined + (1 | site)", { family: "poisson" }, ["overdispersion", "excess-zeros"]],
  ["toenail", "outcome ~ time + (1 | patientID)", { family: "binomial" }, ["laplace-bias"]],
  ["contraception", "use ~ age + (1 | district)", { family: "binomial" }, ["nonlinear"]],
])("on %s the first remedy of each fault raises the likelihood", async (name, formula, settings, codes) => {
  const data = await readTable(dataPath(`${name}.csv`));
  const model = fit(formula, data, settings);
  for (const code of codes) {
    const check = checkModel(model).checks.find((own) => own.code === code);
    const [{ analysis }] = offersFor(check, analysisOf(formula, settings), data.names);
    expect(fit(analysis.formula, data, analysis.settings).logLik, code).toBeGreaterThan(model.logLik + 1);
  }
});

test.each([
  ["Reaction ~ Dayz", {}, "formula"],
  ["Reaction ~ Days", { weights: "Dayz" }, "weights"],
  ["Reaction ~ Days", { family: "binomial" }, "family"],
  ["Reaction ~ Days", { dispersionFormula: "~ Dayz" }, "dispersionFormula"],
  ["Reaction ~ Days + (1 | Subject)", { nodes: "5" }, "nodes"],
])("the refusal of %s with %j belongs to %s", async (formula, settings, place) => {
  const data = await readTable(dataPath("sleepstudy.csv"));
  const failure = await Promise.resolve()
    .then(() => fit(formula, data, optionsOf(estimationTable("fit"), settings)))
    .catch(failureOf);
  expect(blame(failure, analysisOf(formula, settings))).toBe(place);
});

test("the command and the code spell every kind of option", () => {
  const settings = { missing: "-9\nn/a", refit: false, relax: "true", penaltyWeights: "a=Infinity", reml: true };
  const analysis = { dataName: "-Jo's data.csv", command: "select", formula: "y ~ `a b`", settings };
  expect(commandOf(analysis)).toBe(
    "glmm-select select './-Jo'\\''s data.csv' 'y ~ `a b`' --missing -9 --missing n/a --reml " +
      "--penalty-weights 'a=Infinity' --relax --no-refit --report report.html --save model.json\n",
  );
  expect(codeOf(analysis)).toContain('{ missing: ["-9", "n/a"] }');
  expect(codeOf(analysis)).toContain('{ reml: true, penaltyWeights: { "a": Infinity }, relax: true, refit: false }');
  expect(commandOf({ ...analysis, command: "fit" })).not.toContain("relax");
});

test("every family that a remedy names for a binomial response can be fitted", async () => {
  const [formula, data] = ["cbind(incidence, size - incidence) ~ 1", await readTable(dataPath("cbpp.csv"))];
  const { checks } = checkModel(fit(formula, data, { family: "binomial" }));
  const families = checks.flatMap(({ remedies = [] }) => remedies.flatMap(({ options }) => options?.family ?? []));
  expect(families.map((family) => fit(formula, data, { family }).family)).toEqual([
    "beta-binomial",
    "zero-inflated-binomial",
  ]);
});
