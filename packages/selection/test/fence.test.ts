import { simulateDesign } from "@glmm-select/designs";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { select } from "glmm-select";
import { expect, test } from "vitest";
import { fenceChoice } from "../src/fence/fence.js";

const among = [
  "Days + (Days | Subject)",
  "Days + (Days || Subject)",
  "1 + (Days | Subject)",
  "Days + (1 | Subject)",
  "1 + (Days || Subject)",
  "1 + (1 | Subject)",
];
const sleep = (options) =>
  select("Reaction ~ Days + (Days | Subject)", loadData("sleepstudy"), {
    method: "fence",
    among,
    hierarchy: false,
    ...options,
  });

test("the rule takes the likeliest of the smallest models inside (Jiang 2007, 4.4.2)", () => {
  const [logLiks, errors] = [
    [-352.471, -338.32, -337.777],
    [4.899, 1.367, 0],
  ];
  expect(fenceChoice([6, 7, 8], logLiks, (k) => logLiks[2] - logLiks[k] <= errors[k])).toBe(1);
});

test("gaps and their errors on sleepstudy equal those from lme4's fits", () => {
  const { tested } = sleep({}).selection.fence;
  const row = (formula) => tested.find((entry) => entry.formula === `Reaction ~ ${formula}`);
  for (const [formula, gap, se] of [
    ["1 + (1 | Subject)", 79.3009, 16.9026],
    ["Days + (1 | Subject)", 21.0697, 10.4352],
    ["1 + (1 + Days || Subject)", 11.8319, 2.762],
    ["Days + (1 + Days || Subject)", 0.032, 0.2474],
  ]) {
    expectClose([row(formula).gap, row(formula).se], [gap, se], 0.002, formula);
  }
});

test.each([
  [1, "Days + (1 + Days || Subject)"],
  [2.1, "Days + (1 | Subject)"],
  [5, "1 + (1 | Subject)"],
])("a width of %d chooses %s", (fenceWidth, formula) => {
  expect(sleep({ fenceWidth }).formula).toBe(`Reaction ~ ${formula}`);
});

const spec = {
  family: "gaussian",
  groups: 20,
  rowsPerGroup: 5,
  covariates: 3,
  slopes: 0,
  coefficients: [1, 2, 0, 1],
  loadings: [[1.5]],
};

test("the adaptive fence finds a clear truth and returns its curve", () => {
  const { formula, data } = simulateDesign(spec, 3);
  const model = select(formula, data, { method: "adaptive-fence", replicates: 40 });
  expect(model.formula).toBe("y ~ x1 + x3 + (1 | g)");
  expect(model.selection.fence.stability).toHaveLength(101);
});

test("the adaptive fence keeps nothing from noise", () => {
  const { formula, data } = simulateDesign({ ...spec, coefficients: [], loadings: [] }, 1);
  expect(select(formula, data, { method: "adaptive-fence", replicates: 40 }).formula).toBe("y ~ 1");
});

test("too many models, and a listed model that breaks the hierarchy, are refused", () => {
  const { formula, data } = simulateDesign({ ...spec, covariates: 13 }, 1);
  expect(codeOf(() => select(formula, data, { method: "fence" }))).toBe("too-large");
  expect(codeOf(() => sleep({ hierarchy: true }))).toBe("invalid-option");
});
