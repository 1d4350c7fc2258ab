// Every family's density sums to one, has the moments that it states and draws from them.
import { createRandom, indices, sum } from "@glmm-select/core";
import { checkFamily, defineFamily, hurdle, resolveFamily, truncated, zeroInflated } from "@glmm-select/families";
import { codeOf, expectClose } from "@glmm-select/testing";
import { describe, expect, test } from "vitest";
import { logDensityAt } from "../src/single.js";
import { logRising } from "../src/symbolic/special.js";

const ETA = 0.6;
const geometric = defineFamily({
  name: "geometric",
  logDensity: (y, eta) => y * eta - (y + 1) * Math.log1p(Math.exp(eta)),
  mean: Math.exp,
  variance: (eta) => Math.exp(eta) * (1 + Math.exp(eta)),
  sample: (eta, random) => random.poisson(Math.exp(eta) * random.gamma(1)),
});
const counts = indices(70).map((y) => [y, 1]);
/** The trapezoid rule in t, for y = f(t). */
const grid = (f, from, to) =>
  indices(121)
    .map((k) => from + ((to - from) * k) / 120)
    .map((t) => [f(t), ((f(t + 1e-6) - f(t - 1e-6)) / 2e-6) * ((to - from) / 120)]);
const [positive, unit] = [grid(Math.exp, -14, 5), grid((t) => 1 / (1 + Math.exp(-t)), -14, 14)];

describe.each([
  ["negative-binomial-1", [0.2], counts],
  ["generalized-poisson", [0.4], counts],
  ["zero-inflated-negative-binomial", [0.6, -1], counts],
  ["hurdle-negative-binomial-1", [0.2, -1], counts],
  ["truncated-poisson", [], counts.slice(1)],
  [zeroInflated(geometric), [-0.5], counts],
  [hurdle(geometric), [0.3], counts],
  [truncated(geometric), [], counts.slice(1)],
  ["tweedie", [-0.2, -0.3], [[0, 1], ...positive]],
  ["lognormal", [-0.8], positive],
  ["hurdle-gamma", [1, -1], [[0, 1], ...positive]],
  ["ordered-beta", [1.6, -1, 1], [[0, 1], [1, 1], ...unit]],
  ["student-t", [0.2, 2.5], grid(Math.sinh, -5, 5)],
])("%s", (name, given, points) => {
  const [family, parameters] = [resolveFamily(name), Float64Array.from(given)];
  const [mean, variance] = [family.mean(ETA, parameters), family.variance(ETA, parameters)];

  test("the density has a total of 1 and the stated moments", () => {
    const masses = points.map(([y, width]) => width * Math.exp(logDensityAt(family, y, ETA, parameters)));
    const moment = (f) => sum(points.map(([y], k) => f(y) * masses[k]));
    expectClose([moment(() => 1), moment((y) => y), moment((y) => (y - mean) ** 2)], [1, mean, variance], 1e-4);
  });

  test("draws have them too", () => {
    const random = createRandom(1, family.name);
    const draws = indices(4000).map(() => family.sample(ETA, parameters, 1, random));
    expectClose(sum(draws) / 4000, mean, 4 * Math.sqrt(variance / 4000));
    expectClose(sum(draws.map((y) => (y - mean) ** 2)) / 4000 / variance, 1, 0.2);
    expect(checkFamily(family, draws.slice(0, 40))).toEqual([]);
  });
});

test("the rising factorial's derivatives agree with differences in each of its ranges", () => {
  for (const [y, theta] of [
    [5, 2],
    [40, 3],
    [0.5, 7],
    [40, 2000],
    [0.5, 5000],
  ]) {
    for (const order of [1, 2, 3]) {
      const at = (step) => logRising(order - 1, y, theta * Math.exp(step));
      expectClose(logRising(order, y, theta), (at(1e-4) - at(-1e-4)) / 2e-4, 1e-6);
    }
  }
});

test("a count that is nearly always zero is drawn from its positive part", () => {
  const [family, random] = [resolveFamily("truncated-negative-binomial"), createRandom(2)];
  const parameters = Float64Array.of(30);
  const draws = indices(1000).map(() => family.sample(-6, parameters, 1, random));
  expectClose(sum(draws) / 1000, family.mean(-6, parameters), 4 * Math.sqrt(family.variance(-6, parameters) / 1000));
});

test("forms that make no sense, and faulty text, are refused", () => {
  for (const name of [
    "truncated-gamma",
    "hurdle-ordinal",
    "truncated-binomial",
    "zero-inflated-piecewise-exponential",
  ]) {
    expect(codeOf(() => resolveFamily(name))).toBe("unsupported");
  }
  for (const logDensity of [
    "y * eta - ex(eta)",
    "y * eta -",
    "(y * eta",
    "y * mu",
    "log(y, 2)",
    "y; eta",
    "constructor",
  ]) {
    expect(codeOf(() => defineFamily({ name: "f", logDensity, mean: Math.exp }))).toBe("invalid-option");
  }
});
