import { indices } from "@glmm-select/core";
import { LaplaceObjective } from "@glmm-select/likelihoods";
import { expectClose, numericGradient } from "@glmm-select/testing";
import type { FitOptions } from "glmm-select";
import { test } from "vitest";
import { onProblem } from "./problems.js";

const ring = indices(15).map((i) => indices(15).map((j) => (i === j ? 2 : -Number([1, 14].includes(Math.abs(i - j))))));
const MATCHED = { family: "conditional-logit", strata: "ID" };

test.each<[string, string, FitOptions]>([
  ["wine", "rating ~ temp + (1 || judge) + (1 || bottle)", { family: "multinomial" }],
  ["wine", "cut(rating, c(0, 2, 3, 5)) ~ temp + (1 | judge)", { family: "multinomial" }],
  ["wine", "rating ~ temp + (temp | judge) + (1 | bottle)", { family: "ordinal", link: "cloglog" }],
  ["bacteria", "y ~ week + (0 + week | ID) + (0 + week | trt)", MATCHED],
  ["salamanders", "count ~ mined + (1 | site)", { family: "zero-inflated-poisson", zeroFormula: "~ cover" }],
  ["epil", "y ~ lbase + ar1(0 + factor(period) | subject)", { family: "negative-binomial" }],
  [
    "cbpp",
    "incidence ~ period + known(period | herd, ring) + (1 | herd) + (1 | period)",
    { family: "poisson", matrices: { ring: { precision: ring } } },
  ],
])("Laplace's gradient equals finite differences on %s: %s", (name, formula, options) => {
  onProblem(name, formula, options, (problem, x) => {
    const objective = new LaplaceObjective(problem);
    const gradient = new Float64Array(x.length);
    objective.evaluate(x, gradient);
    expectClose(
      gradient,
      numericGradient((moved) => objective.evaluate(moved, gradient.slice()), x),
      1e-5,
    );
  });
});
