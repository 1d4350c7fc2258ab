// Figures recomputed from their definitions, by code that shares nothing with the product's.
import { createRandom, indices, logChoose, sum } from "@glmm-select/core";
import { expectClose, loadData } from "@glmm-select/testing";
import {
  adaptiveLasso,
  crepe,
  fit,
  predict,
  select,
  selectGraph,
  splitTest,
  stability,
  varianceExplained,
} from "glmm-select";
import { expect, test } from "vitest";

const [epil, sleep] = ["epil", "sleepstudy"].map(loadData);
const mean = (values) => sum(values) / values.length;

test("a prediction adds the offset", () => {
  const model = fit("y ~ 1 + offset(log(t))", { y: [2, 3, 7], t: [1, 2, 3] }, { family: "poisson" });
  expectClose(predict(model, { t: [1, 10] }), [2, 20], 1e-4);
});

const KEPT = "Reaction ~ Days + I(Days^2) + (Days || Subject)";
const scoreOf = (criterion, keep = "Days + I(Days^2) + (Days | Subject)") => {
  const { selection } = select(KEPT, sleep, { criterion, keep });
  return selection.score + 2 * selection.tried[0].logLik;
};

test("the extended BIC inflates the cost of a Gaussian model's coefficients", () => {
  expectClose(scoreOf("ebic"), (180 / (180 - 3 / 2 - 1)) * 4 * Math.log(180) + 2 * Math.log(18), 1e-9);
});

test("the extended BIC charges for the choice among the candidates", () => {
  const formula = "y ~ lbase + I(sin(lage * 50)) + I(cos(lage * 70)) + I(sin(lage * 90)) + (1 | subject)";
  const { selection, fixed } = select(formula, epil, { family: "poisson", criterion: "ebic" });
  expect(fixed).toHaveLength(2);
  expectClose(
    selection.score + 2 * selection.tried[0].logLik,
    2 * Math.log(236) + 2 * logChoose(4, 1) + Math.log(59),
    1e-9,
  );
});

test("the hybrid BIC charges log(groups) for a coefficient that has a random effect", () => {
  expectClose(scoreOf("bich"), 2 * Math.log(180) + 4 * Math.log(18), 1e-9);
  expectClose(scoreOf("bic-groups"), 6 * Math.log(18), 1e-9);
  expectClose(scoreOf("aic"), 12, 1e-9);
});

test("the residual variance of counts is log(1 + 1 / their mean)", () => {
  const model = fit("y ~ 1 + (1 | subject)", epil, { family: "poisson" });
  const [intercept, variance] = [model.fixed[0].estimate, model.random[0].sd[0] ** 2];
  const residual = Math.log1p(1 / Math.exp(intercept + variance / 2));
  expectClose(varianceExplained(model).icc, variance / (variance + residual), 1e-9);
});

test("several splits give twice the median of their Bonferroni p-values", async () => {
  const { terms, splits } = await splitTest("Reaction ~ Days + (1 | Subject)", sleep, { runs: 3, seed: 1 });
  const adjusted = splits.map((split) => split.terms[0].p * split.terms.length).sort((a, b) => a - b);
  expectClose(terms[0].p / adjusted[1], 2, 1e-12);
  const { frequencies } = await stability("Reaction ~ Days + (1 | Subject)", sleep, { runs: 4, seed: 1 });
  expect(frequencies.map(({ frequency }) => frequency)).toEqual([1, 1]);
});

test("adaptive weights have their papers' powers", () => {
  // Hui, Müller and Welsh (2017) weigh a row by its variance to the power -2, which is its sd to the power -4.
  expect(crepe().adaptive).toEqual({ fixedPower: 2, randomPower: 4 });
  expect(adaptiveLasso().adaptive).toEqual({ fixedPower: 1, randomPower: 1 });
});

test("a graph's threshold is tuned by the held-out normal deviance", () => {
  const random = createRandom(3, "graph");
  const a = indices(40).map(random.normal);
  const b = a.map((value) => value + 0.4 * random.normal());
  const deviances = indices(2).flatMap((fold) => {
    const part = (values, isOut) => values.filter((_, i) => (i % 2 === fold) === isOut);
    const [[x, xOut], [y, yOut]] = [a, b].map((values) => {
      const centre = mean(part(values, false));
      const sd = Math.sqrt(mean(part(values, false).map((value) => (value - centre) ** 2)));
      return [false, true].map((isOut) => part(values, isOut).map((value) => (value - centre) / sd));
    });
    const r = mean(x.map((value, i) => value * y[i]));
    return xOut.map((u, i) => (u * u - 2 * r * u * yOut[i] + yOut[i] ** 2) / (1 - r * r) + Math.log(1 - r * r));
  });
  const { threshold } = selectGraph({ a, b }, { lambda: 0.01, folds: 2 }).tuning;
  expectClose(threshold.at(-1).score, mean(deviances), 1e-4);
});
