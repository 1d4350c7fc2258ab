import { LaplaceObjective } from "@glmm-select/likelihoods";
import { codeOf, expectClose, expectReference, loadData, referenceFits } from "@glmm-select/testing";
import { fit, select } from "glmm-select";
import { describe, expect, test } from "vitest";
import { IntegralObjective } from "../src/methods/integral/integral-objective.js";
import { Sampler } from "../src/methods/monte-carlo/draws.js";
import { gaussHermite, gridRule } from "../src/methods/quadrature/hermite.js";
import { CBPP, codes, errors, estimates, expectExactGradient, onProblem, TOENAIL } from "./problems.js";

const binomial = { family: "binomial" };
const sampled = (problem) => new IntegralObjective(problem, (domain) => new Sampler(1).sample(domain, 8, 2));

describe("the integral's gradient includes the movement of the nodes", () => {
  test.each([
    ["epil", "y ~ trt + (period | subject)", { family: "poisson" }],
    ["bacteria", "y ~ week + (week || ID)", { family: "binomial", link: "probit" }],
    ["orthodont", "distance ~ age + (1 | Subject)", { link: "log" }],
    ["wine", "rating ~ temp + (temp | judge)", { family: "ordinal" }],
  ])("on a grid: %s", (name, formula, options) => {
    onProblem(name, formula, options, (problem, x) =>
      expectExactGradient(new IntegralObjective(problem, (domain) => gridRule(domain, 2)), x),
    );
  });

  test.each([
    ["epil", "y ~ trt + (period + V4 | subject)"],
    ["epil", "y ~ trt + (period | subject) + (1 | period)"],
    ["grouseticks", "TICKS ~ YEAR + (1 | BROOD) + (1 | LOCATION)"],
  ])("on draws, moving or fixed: %s %s", (name, formula) => {
    onProblem(name, formula, { family: "poisson" }, (problem, x) => {
      const objective = sampled(problem);
      expectExactGradient(objective, x);
      objective.isFrozen = true;
      expectExactGradient(objective, x);
    });
  });
});

test("any draws give the exact likelihood of a normal response", () => {
  onProblem("penicillin", "diameter ~ 1 + (1 | plate) + (1 | sample)", {}, (problem, x) => {
    const [exact, drawn] = [new Float64Array(x.length), new Float64Array(x.length)];
    expectClose(sampled(problem).evaluate(x, drawn), new LaplaceObjective(problem).evaluate(x, exact), 1e-8);
    expectClose(drawn, exact, 1e-7);
  });
});

describe("quadrature", () => {
  test.each([5, 200])("%i nodes give the normal's moments", (count) => {
    const { nodes, logWeights } = gaussHermite(count);
    const moment = (power) => nodes.reduce((total, x, k) => total + Math.exp(logWeights[k]) * x ** power, 0);
    expectClose([0, 2, 4, 8].map(moment), [1, 1, 3, 105], 1e-9);
  });

  test.each(referenceFits("quadrature", "wine-ordinal-quadrature"))("$id equals $source", (reference) => {
    expectReference(fit(reference.formula, loadData(reference.data), reference.options), reference);
  });

  test("the default grid reaches the value of direct integration", () => {
    const model = fit(TOENAIL, loadData("toenail"), { ...binomial, likelihood: "quadrature" });
    expectClose(model.logLik, -625.397516, 5e-4);
    expect(model.warnings).toEqual([]);
  });

  test("refuses several factors, a huge grid and bad nodes", () => {
    const attempt = (formula, nodes) => () =>
      fit(formula, loadData("epil"), { family: "poisson", likelihood: "quadrature", nodes });
    expect(codeOf(attempt("y ~ (1 | subject) + (1 | period)", 5))).toBe("unsupported");
    expect(codeOf(attempt("y ~ (factor(period) | subject)", 50))).toBe("too-large");
    expect(codeOf(attempt("y ~ (1 | subject)", 2.5))).toBe("invalid-option");
    expect(codeOf(() => fit("y ~ (1 | subject)", loadData("epil"), { nodes: 5 }))).toBe("unsupported");
  });
});

describe.each(["mcem", "mcla"])("%s", (likelihood) => {
  test("lands within its stated error of quadrature", () => {
    const data = loadData("toenail");
    const exact = fit(TOENAIL, data, { ...binomial, likelihood: "quadrature", nodes: 60 });
    const model = fit(TOENAIL, data, { ...binomial, likelihood });
    for (const [j, { estimate, se, monteCarloError }] of model.fixed.entries()) {
      expectClose(estimate, exact.fixed[j].estimate, 4 * monteCarloError);
      expect(monteCarloError).toBeLessThan(0.012 * se);
    }
    expectClose(errors(model), errors(exact), 0.003);
    expectClose(model.logLik, exact.logLik, 4 * model.diagnostics.logLikError);
  });

  test("follows its seed, reports progress and warns of few draws", () => {
    const stages = new Set();
    const run = (options) => fit(CBPP, loadData("cbpp"), { ...binomial, likelihood, ...options });
    const first = run({ seed: 4, onProgress: ({ stage }) => stages.add(stage) });
    expect(stages).toContain(likelihood);
    expect(estimates(run({ seed: 4 }))).toEqual(estimates(first));
    expect(estimates(run({ seed: 5 }))).not.toEqual(estimates(first));
    const few = run({ draws: 32 });
    expect(codes(few)).toContain("small-effective-sample");
    expect(few.vcov).toBeNull();
  });
});

test("a penalized MCEM fit has the zeros and the estimates of penalized quadrature", () => {
  const options = { family: "poisson", penalty: "lasso", lambda: 0.1, refit: false };
  const [exact, drawn] = ["quadrature", "mcem"].map((likelihood) =>
    select("y ~ lbase + trt + lage + V4 + period + (1 | subject)", loadData("epil"), { ...options, likelihood }),
  );
  expect(exact.fixed.length).toBeLessThan(6);
  expect(drawn.formula).toBe(exact.formula);
  expectClose(estimates(drawn), estimates(exact), 2e-3);
});
