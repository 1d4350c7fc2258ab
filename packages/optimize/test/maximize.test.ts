import { dense, fromRows } from "@glmm-select/linalg";
import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { maximize } from "../src/index.js";
import { proximalPoint } from "../src/proximal.js";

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

test("a loose fit soon gives up on the flank of a pole", () => {
  let evaluations = 0;
  const evaluate = ([a], gradient) => {
    evaluations++;
    gradient[0] = 1 / (1 - a);
    return -Math.log(1 - a);
  };
  expect(maximize({ evaluate, curvature: identity(1) }, Float64Array.of(0.1), { tolerance: 1e-3 }).converged).toBe(
    false,
  );
  expect(evaluations).toBeLessThan(100);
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

test("one proximal step follows a narrow ridge to the lasso's solution", () => {
  // At a correlation of 0.9999, plain coordinate ascent needs some 50,000 sweeps.
  const [rho, level, solution] = [0.9999, 0.1, [3, 1]];
  const curvature = fromRows([
    [1, rho],
    [rho, 1],
  ]);
  const gradient = Float64Array.of(3 + rho + level, 3 * rho + 1 + level);
  const blocks = [0, 1].map((j) => ({
    coordinates: [j],
    value: (size) => level * size,
    derivative: () => level,
    shrink: (target, own) => Math.max(0, target - level / own),
  }));
  expectClose(proximalPoint({ origin: new Float64Array(2), gradient, curvature }, blocks, 1, 1e-20), solution, 1e-5);
});
