// Further families, predictors and residual structures: against R, against differences, and through every result.
import { readFileSync } from "node:fs";
import { isStructured, LaplaceObjective, pack, StructuredObjective } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { prepare, stateOf } from "@glmm-select/model";
import { codeOf, expectClose, loadData, numericGradient } from "@glmm-select/testing";
import {
  confidenceIntervals,
  fit,
  fitted,
  loadModel,
  predict,
  residuals,
  saveModel,
  simulate,
  summary,
} from "glmm-select";
import { describe, expect, test } from "vitest";

const CASES = JSON.parse(readFileSync(new URL("fixtures/wider-fits.json", import.meta.url), "utf8"));
const EXTRA = [
  ["sleepstudy", "Reaction ~ Days + (1 | Subject)", { dispersionFormula: "~ Days + (1 | Subject)" }],
  ["sleepstudy", "Reaction ~ Days + (1 | Subject)", { family: "lognormal", dispersionFormula: "~ offset(Days / 10)" }],
  [
    "owls",
    "SiblingNegotiation ~ FoodTreatment + (1 | Nest)",
    {
      family: "zero-inflated-negative-binomial",
      zeroFormula: "~ (1 | Nest)",
      dispersionFormula: "~ FoodTreatment + (1 | Nest)",
    },
  ],
  ["owls", "NegPerChick ~ FoodTreatment + (1 | Nest)", { family: "tweedie", dispersionFormula: "~ (1 | Nest)" }],
  ["cbpp", "cbind(incidence, size - incidence) ~ period + (1 | herd)", { family: "zero-inflated-binomial" }],
  ["btheb", "bdi ~ month + treat", { residual: "us(month | id)", reml: true }],
  ["orthodont", "distance ~ age + (0 + age | Subject)", { residual: "cs(1 | Subject)", weights: "age" }],
  ["sleepstudy", "Reaction ~ Days + ar1(0 + factor(Days + 3 * (Days > 4), levels = 0:12) | Subject)", {}],
].map(([data, formula, options]) => ({ id: `${formula} ${JSON.stringify(options)}`, data, formula, options }));

function expectExactGradient(objective, centre) {
  const x = centre.map((value, j) => value + 0.03 * Math.sin(1 + j));
  const gradient = new Float64Array(x.length);
  objective.evaluate(x, gradient);
  const numeric = numericGradient((at) => objective.evaluate(at, new Float64Array(x.length)), x, 1e-5);
  expectClose(gradient, numeric, 1e-5 * Math.max(1, ...numeric.map(Math.abs)), "gradient");
}

describe.each([...CASES, ...EXTRA])("$id", ({ data: name, formula, options, logLik, df, fixed, seDiffers }) => {
  const data = loadData(name);
  let known = null;
  const model = () => {
    known ??= fit(formula, data, options);
    return known;
  };

  test.runIf(fixed)("equals R's fit", () => {
    expectClose([model().logLik, model().df], [logLik, df], 2e-3);
    for (const [term, [estimate, se]] of Object.entries(fixed)) {
      const own = model().fixed.find((effect) => effect.term.replaceAll(" ", "") === term.replaceAll(" ", ""));
      expectClose([own.estimate, seDiffers ? se : own.se], [estimate, se], 0.02 * se, term);
    }
  });

  test("has an exact gradient", () => {
    expect(model().converged).toBe(true);
    const { design, settings, estimate } = stateOf(model()).origin;
    withWorkspace(() => {
      const [{ problem }, x] = [prepare(design, settings), pack(estimate.parameters)];
      expectExactGradient(new LaplaceObjective(problem, 1e-16), x);
      if (isStructured(problem))
        expectExactGradient(new StructuredObjective(problem, true), x.slice(problem.x.columns));
    });
  });

  test("predicts, simulates and prints alike once it is saved", () => {
    const loaded = loadModel(saveModel(model()));
    for (const newGroups of ["zero", "marginal"]) {
      const rows = Object.fromEntries(Object.entries(data).map(([key, column]) => [key, column.slice(0, 5)]));
      const own = predict(model(), rows, { groups: "new", newGroups });
      expectClose(predict(loaded, rows, { groups: "new", newGroups }), own, 0);
    }
    if (!model().cuts)
      expect(predict(loaded, data).filter((_, i) => !model().droppedRows.includes(i))).toEqual(
        fitted(model()).filter((value) => value !== null),
      );
    expect(simulate(loaded, { data })).toEqual(simulate(model(), { data }));
    expect(summary(loaded)).toContain(model().family);
  });

  test("has residuals and intervals", () => {
    for (const type of ["response", "pearson", "quantile"]) {
      expect(residuals(model(), { type }).filter((value) => value !== null && !Number.isFinite(value))).toEqual([]);
    }
    const terms = [model().fixed[1].term];
    const [{ lower, upper, estimate }] = confidenceIntervals(model(), { terms }).intervals;
    expectClose((upper - lower) / (2 * 1.96 * model().fixed[1].se), 1, 0.25);
    expect(estimate).toBe(model().fixed[1].estimate);
  });
});

test.each([
  [{ family: "poisson", dispersionFormula: "~ period" }, "unsupported"],
  [{ family: "poisson", residual: "ar1(period | subject)" }, "unsupported"],
  [{ residual: "ar1(period | subject)", likelihood: "quadrature" }, "unsupported"],
  [{ residual: "ar1(I(period / 2) | subject)" }, "invalid-term"],
  [{ residual: "us(trt | subject)" }, "invalid-term"],
  [{ residual: "cs(1 | period)" }, "unsupported"],
  [{ residual: "toeplitz(period | subject)" }, "invalid-option"],
  [{ family: "hurdle-poisson", zeroFormula: "~ (1 | subject)", likelihood: "quadrature" }, "unsupported"],
  [{ family: "hurdle-poisson", zeroFormula: "~ (1 | subject)", reml: true }, "unsupported"],
  [{ family: "truncated-poisson" }, "invalid-response"],
  [{ cuts: [1] }, "unsupported"],
])("%o is refused", (options, code) => {
  expect(codeOf(() => fit("y ~ lbase + (1 | subject)", loadData("epil"), options))).toBe(code);
});
