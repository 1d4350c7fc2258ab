import { dense } from "@glmm-select/linalg";
import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { inverseInformation } from "../src/driver/information.js";
import { LaplaceObjective } from "../src/methods/laplace/approximation.js";
import { CBPP, onProblem } from "./problems.js";

test("a weak and skewed direction has its exact variance", () => {
  // -x^2 / 200 + x^3 / 6, under a curvature that is a hundred times too large.
  const objective = {
    evaluate([x]: Float64Array, gradient: Float64Array) {
      gradient[0] = -x / 100 + (x * x) / 2;
      return -(x * x) / 200 + x ** 3 / 6;
    },
    curvature: () => dense(1, 1, () => 1),
  };
  const maximum = { x: Float64Array.of(0), gradient: Float64Array.of(0), value: 0, converged: true, iterations: 0 };
  expectClose(inverseInformation(objective, maximum, 1)?.values[0], 100, 1e-6);
});

test("a curvature is available where the likelihood is not finite", () => {
  onProblem("cbpp", CBPP, { family: "binomial" }, (problem, x) => {
    const objective = new LaplaceObjective(problem);
    expect(objective.evaluate(x.fill(Number.NaN), x.slice())).toBe(-Infinity);
    expect(objective.curvature().rows).toBe(x.length);
  });
});
