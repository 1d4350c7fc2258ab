import { dense, fromRows } from "@glmm-select/linalg";
import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { maximize } from "../src/index.js";

const identity = (n) => () => dense(n, n, (i, j) => Number(i === j));

test("climbs Rosenbrock's valley from a useless curvature", () => {
  const evaluate = ([a, b], gradient) => {
    gradient.set([2 * (1 - a) + 400 * a * (b - a * a), -200 * (b - a * a)]);
    return -((1 - a) ** 2) - 100 * (b - a * a) ** 2;
  };
  const { x, converged } = maximize({ evaluate, curvature: identity(2) }, Float64Array.of(-1.2, 1));
  expect(converged).toBe(true);
  expectClose(x, [1, 1], 1e-4);
});

test("steps back from where the objective is not finite", () => {
  const evaluate = ([a], gradient) => {
    gradient[0] = 1 / a - 50;
    return Math.log(a) - 50 * a;
  };
  expectClose(maximize({ evaluate, curvature: identity(1) }, Float64Array.of(1)).x, [0.02], 1e-6);
});

test("says so when there is no maximum", () => {
  const evaluate = ([a], gradient) => gradient.fill(1) && a;
  expect(
    maximize({ evaluate, curvature: () => fromRows([[0]]) }, Float64Array.of(0), { maxIterations: 20 }).converged,
  ).toBe(false);
});

test("thresholds a block by its norm and leaves free coordinates alone", () => {
  const target = [3, 4, 0.3, 0.4, 0.5];
  const evaluate = (x, gradient) => {
    gradient.set(target.map((value, j) => value - x[j]));
    return -gradient.reduce((total, slope) => total + slope * slope, 0) / 2;
  };
  const cost = {
    value: (size) => size,
    derivative: () => 1,
    shrink: (size, curvature) => Math.max(0, size - 1 / curvature),
  };
  const blocks = [
    [0, 1],
    [2, 3],
  ].map((coordinates) => ({ ...cost, coordinates }));
  const { x } = maximize({ evaluate, curvature: identity(5) }, new Float64Array(5).fill(1), {
    penalty: { blocks, multiplier: () => 1 },
  });
  expectClose(x, [2.4, 3.2, 0, 0, 0.5], 1e-9);
});
