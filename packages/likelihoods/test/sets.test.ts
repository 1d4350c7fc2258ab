// Every likelihood on the families whose rows share an outcome, and on related levels.
import { indices } from "@glmm-select/core";
import { resolveLikelihood, unpack } from "@glmm-select/likelihoods";
import { designFor, fitDesign, resolveSettings } from "@glmm-select/model";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit } from "glmm-select";
import { expect, test } from "vitest";
import { IntegralObjective } from "../src/methods/integral/integral-objective.js";
import { Sampler } from "../src/methods/monte-carlo/draws.js";
import { IntegratedObjective } from "../src/methods/reml/integrated.js";
import { errors, estimates, expectExactGradient, onProblem, variances } from "./problems.js";

const fitBy = (formula, data, options, method) =>
  fitDesign(designFor(formula, data, options), { ...resolveSettings(options), likelihood: resolveLikelihood(method) });

test.each([
  ["wine", "cut(rating, c(0, 2, 3, 5)) ~ temp + (1 | judge)", { family: "multinomial" }],
  ["wine", "cut(rating, c(0, 2, 3, 5)) ~ temp + (1 || judge) + (1 || bottle)", { family: "multinomial" }],
  ["bacteria", "y ~ week + (0 + week | ID)", { family: "conditional-logit", strata: "ID" }],
  ["salamanders", "count ~ mined + (1 | site)", { family: "zero-inflated-poisson", zeroFormula: "~ cover" }],
])("the gradients of an integral and of REML are exact on %s: %s", (name, formula, options) => {
  onProblem(name, formula, options, (problem, x) => {
    expectExactGradient(new IntegralObjective(problem, (domain) => new Sampler(1).sample(domain, 8, 1)), x);
    expectExactGradient(new IntegratedObjective(problem, unpack(problem, x)), x.slice(problem.x.columns));
  });
});

test.each([
  { likelihood: "quadrature", nodes: 9 },
  { likelihood: "mcem" },
  { likelihood: "pql", reml: true },
  { likelihood: "mql" },
  { reml: true },
  { reml: true, remlMethod: "modified-profile" },
])("two categories give the binomial fit under %o", (method) => {
  const [multinomial, binomial] = ["multinomial", "binomial"].map((family) =>
    fitBy("y ~ trt + week + (1 | ID)", loadData("bacteria"), { family }, method),
  );
  const figures = (model) => [...estimates(model), ...errors(model), ...variances(model), model.logLik ?? 0];
  expectClose(figures(multinomial), figures(binomial), 2e-3);
});

test("two categories give the binomial NPML fit, whose intercept is arbitrary here", () => {
  const [multinomial, binomial] = ["multinomial", "binomial"].map((family) =>
    fitBy("y ~ trt + week + (1 | ID)", loadData("bacteria"), { family }, { likelihood: "npml" }),
  );
  const figures = (model) => [...estimates(model).slice(1), ...errors(model).slice(1), model.logLik];
  expectClose(figures(multinomial), figures(binomial), 1e-4);
});

const matrices = { k: indices(59).map((i) => indices(59).map((j) => 4 * Number(i === j))) };
const KNOWN = "y ~ lbase + known(1 | subject, k)";

test.each([
  { likelihood: "pql" },
  { likelihood: "mql", reml: true },
  { reml: true },
  { reml: true, remlMethod: "cox-reid" },
])("a known multiple of the identity is an ordinary term under %o", (method) => {
  const known = fit(KNOWN, loadData("epil"), { family: "poisson", matrices, ...method });
  const plain = fit("y ~ lbase + (1 | subject)", loadData("epil"), { family: "poisson", ...method });
  expectClose([...estimates(known), ...errors(known)], [...estimates(plain), ...errors(plain)], 1e-5);
  expectClose(4 * variances(known)[0], variances(plain), 1e-4);
});

test.each([
  { likelihood: "quadrature" },
  { likelihood: "mcem" },
  { likelihood: "mcla" },
  { likelihood: "npml" },
  { reml: true, remlMethod: "modified-profile" },
  { reml: true, remlMethod: "bias-correction" },
])("related levels are refused under %o", (method) => {
  expect(codeOf(() => fit(KNOWN, loadData("epil"), { family: "poisson", matrices, ...method }))).toBe("unsupported");
});
