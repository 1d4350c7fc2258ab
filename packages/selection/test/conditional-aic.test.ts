import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { conditionalAic, fit, select } from "glmm-select";
import { expect, test } from "vitest";

// Computed from lme4's fits; the Stein values were confirmed by differencing full refits.
test.each([
  ["sleepstudy", "Reaction ~ Days + (Days | Subject)", {}, -824.9295, [31.177, 29.6116, 30.9154]],
  ["sleepstudy", "Reaction ~ Days + (Days | Subject)", { reml: true }, -824.507, [31.6116, 30.0221, 31.2535]],
  ["sleepstudy", "Reaction ~ Days + (1 | Subject)", {}, -864.5355, [19.766, 18.8345, 18.9717]],
  ["dyestuff", "Yield ~ 1 + (1 | Batch)", {}, -157.4164, [6.4342, 5.6952, 6.2171]],
  ["dyestuff", "Yield ~ 1 + (1 | Batch)", { reml: true }, -157.1771, [6.6952, 5.9126, 6.3476]],
  ["dyestuff2", "Yield ~ 1 + (1 | Batch)", {}, -81.4365, [2, 2, 2]],
])("%s, %s, %o", (data, formula, options, logLik, dfs) => {
  const model = fit(formula, loadData(data), options);
  const results = ["trace", "hat", "stein"].map((form) => conditionalAic(model, { form }));
  expectClose(
    results.map(({ df }) => df),
    dfs,
    0.002,
  );
  expectClose(results[0].logLik, logLik, 0.002);
  expectClose(results[0].caic, 2 * (dfs[0] - logLik), 0.005);
});

test.each([
  [
    "cbpp",
    "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)",
    "binomial",
    -78.7142,
    { trace: 13.9902, hat: 13.2854 },
  ],
  [
    "epil",
    "y ~ lbase * trt + lage + V4 + (1 | subject)",
    "poisson",
    -586.6736,
    { trace: 53.6077, hat: 49.4935, stein: 49.494 },
  ],
  ["bacteria", "y ~ trt + I(week > 2) + (1 | ID)", "binomial", -71.916, { trace: 24.954, stein: 23.441 }],
])("%s by Laplace", (data, formula, family, logLik, dfs) => {
  const model = fit(formula, loadData(data), { family });
  expectClose(conditionalAic(model).logLik, logLik, 0.005);
  for (const [form, df] of Object.entries(dfs)) expectClose(conditionalAic(model, { form }).df, df, 0.02, form);
});

test("the Stein form refuses binomial counts", () => {
  const model = fit("cbind(incidence, size - incidence) ~ 1 + (1 | herd)", loadData("cbpp"), { family: "binomial" });
  expect(codeOf(() => conditionalAic(model, { form: "stein" }))).toBe("unsupported");
});

test.each([
  ["caic", "trace"],
  ["caic-stein", "stein"],
])("select scores by %s", (criterion, form) => {
  const model = select("Reaction ~ Days + (Days | Subject)", loadData("sleepstudy"), { criterion, search: "all" });
  expect(model.random[0].terms).toHaveLength(2);
  expectClose(model.selection.score, conditionalAic(model, { form }).caic, 0.1);
});
