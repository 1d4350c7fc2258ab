import { createRandom, indices } from "@glmm-select/core";
import { at } from "@glmm-select/linalg";
import { codeOf, expectClose, loadData, numericGradient } from "@glmm-select/testing";
import { fit, select } from "glmm-select";
import { expect, test } from "vitest";
import { ClusterLikelihoods } from "../src/methods/npml/clusters.js";
import { PointsObjective } from "../src/methods/npml/points-objective.js";
import { Box, Overlap } from "../src/methods/npml/support.js";
import { codes, errors, estimates, onProblem, TOENAIL } from "./problems.js";

const npml = { family: "binomial", likelihood: "npml" };
const trials = loadData("betablocker");
const blocker = (random, points?) =>
  fit(`cbind(deaths, total - deaths) ~ treat + ${random}`, trials, { ...npml, points });
const deviance = ({ logLik }) => -2 * logLik - 217.431;

test.each([
  [1, 305.76],
  [2, 145.23],
  [3, 101.29],
  [4, 94.08],
  [5, 92.34],
])("%i points on the beta-blocker trials reach the deviance %f", (points, wanted) => {
  const model = blocker("(1 | center)", points);
  expectClose(deviance(model), wanted, 0.01);
  expect(model.df).toBe(2 * points);
});

test("three points have Aitkin's masses and standard error, and are not the maximum", () => {
  const model = blocker("(1 | center)", 3);
  expectClose(
    model.classes.map(({ mass }) => mass),
    [0.239, 0.512, 0.249],
    0.002,
  );
  expectClose(errors(model)[1], 0.05, 5e-4);
  expectClose(model.diagnostics.maxGradient, 31.8, 0.1);
});

test("a scan of the gradient function confirms the certificate with a random slope", () => {
  const model = blocker("(treat | center)");
  expectClose(deviance(model), 79.327, 0.02);
  const [a, b] = estimates(model);
  const kernel = (center, intercept, slope) =>
    trials.center.reduce((total, own, i) => {
      const eta = intercept + slope * trials.treat[i];
      return own === center ? total + trials.deaths[i] * eta - trials.total[i] * Math.log1p(Math.exp(eta)) : total;
    }, 0);
  const centers = [...new Set(trials.center)].map((center) => {
    const logs = model.classes.map(({ mass, mean }) => Math.log(mass) + kernel(center, a + mean[0], b + mean[1]));
    const top = Math.max(...logs);
    return [center, top + Math.log(logs.reduce((total, value) => total + Math.exp(value - top), 0))];
  });
  let highest = -Infinity;
  for (let intercept = -4.5; intercept < -0.5; intercept += 0.05) {
    for (let slope = -1.5; slope < 1.5; slope += 0.05) {
      const ratios = centers.map(([center, marginal]) => Math.exp(kernel(center, intercept, slope) - marginal) - 1);
      highest = Math.max(
        highest,
        ratios.reduce((x, y) => x + y),
      );
    }
  }
  expect(highest).toBeLessThan(0.002);
  expect(highest).toBeGreaterThan(-0.1);
});

test("the gradient and the information equal differences", () => {
  onProblem("wine", "rating ~ temp + contact + (temp | judge)", { family: "ordinal" }, (problem, x) => {
    const overlap = new Overlap(problem);
    const { fixed, mean } = overlap.split(x.slice(0, 3));
    const points = [-1, 0.2, 1].map((shift) => mean.map((value, j) => value + shift * (1 - j / 2)));
    const setting = {
      clusters: new ClusterLikelihoods(problem),
      overlap,
      box: new Box(mean, 1, 30),
      precisions: new Float64Array(3),
    };
    const objective = new PointsObjective(setting, { fixed, family: x.slice(-3), points, masses: [0.2, 0.5, 0.3] });
    const gradientAt = (point) => {
      const gradient = new Float64Array(point.length);
      objective.evaluate(point, gradient);
      return gradient;
    };
    const { start } = objective;
    const gradient = gradientAt(start);
    const { complete, missing } = objective.information();
    const free = [...start.keys()].filter((j) => gradient[j] !== 0);
    const pick = (values) => free.map((j) => values[j]);
    expect(free.length).toBe(start.length - 3);
    expectClose(
      pick(gradient),
      pick(numericGradient((point) => objective.evaluate(point, start.slice()), start)),
      1e-6,
    );
    for (const i of free) {
      const row = start.map((_, j) => at(missing, i, j) - at(complete, i, j));
      expectClose(pick(row), pick(numericGradient((point) => gradientAt(point)[i], start)), 1e-5);
    }
  });
});

test("a point at infinity is flagged", () => {
  const model = fit(TOENAIL, loadData("toenail"), npml);
  expect(model.converged).toBe(true);
  expect(codes(model)).toContain("unbounded-mass-point");
});

test("refuses what a free distribution cannot express", () => {
  for (const random of ["(treat || center)", "(1 | center) + (1 | treat)", "(total | center)"]) {
    expect(codeOf(() => blocker(random))).toBe("unsupported");
  }
  expect(codeOf(() => blocker("(1 | center)", 0))).toBe("invalid-option");
});

test("selects fixed effects, with the lasso's exact zeros", () => {
  const random = createRandom(3);
  const rows = Array.from({ length: 600 }, (_, i) => {
    const x = Array.from({ length: 8 }, random.normal);
    const y = random.poisson(Math.exp(0.4 * x[0] - 0.3 * x[1] + (i % 4 === 0 ? 1.5 : 0)));
    return { y, g: `g${i % 60}`, ...Object.fromEntries(x.map((value, j) => [`x${j}`, value])) };
  });
  const options = { family: "poisson", likelihood: "npml" };
  const chosen = select("y ~ . + (1 | g)", rows, options);
  expect(chosen.formula).toBe("y ~ x0 + x1 + (1 | g)");
  expectClose(chosen.random[0].sd, 0.65, 0.1);
  const shrunken = select("y ~ . + (1 | g)", rows, { ...options, penalty: "lasso", lambda: 0.2, refit: false });
  expect(shrunken.formula).toBe(chosen.formula);
  expect(estimates(shrunken)[1]).toBeLessThan(estimates(chosen)[1] - 0.03);
});

test("the error of a between-subject term allows for the effects' spread", () => {
  const random = createRandom(6);
  const rows = indices(60).flatMap((id) => {
    const [age, own] = [55 + 10 * random.normal(), 8 * random.normal()];
    return indices(6).map((t) => ({ id, age, t, y: 0.3 * age + t + own + 2 * random.normal() }));
  });
  const [points, normal] = ["npml", "laplace"].map(
    (likelihood) => fit("y ~ age + t + (1 | id)", rows, { likelihood }).fixed,
  );
  expect(points[1].se).toBeGreaterThan(0.999 * Math.hypot(normal[1].se, points[1].estimate - normal[1].estimate));
  expectClose(points[2].se / normal[2].se, 1, 0.1);
});
