import { codeOf, expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { checkPenalty, crepe, definePenalty, elasticNet, lasso, mcp, resolvePenalty, scad } from "../src/index.js";

const { composite } = crepe();

test.each([
  lasso(),
  elasticNet(),
  mcp(),
  mcp({ alpha: 0.8 }),
  scad(),
  scad({ gamma: 2.5, alpha: 0.4 }),
  composite.coefficient(0.7),
  composite.row(0.4),
])("$name agrees with its own derivative and proximal step", (penalty) => expect(checkPenalty(penalty)).toEqual([]));

test("the steps at unit curvature are the published thresholding rules", () => {
  const steps = (penalty) => [0.5, 1.5, 2.5, 4].map((z) => penalty.shrink(z, 1, 1));
  expectClose(steps(lasso()), [0, 0.5, 1.5, 3], 1e-15);
  expectClose(steps(mcp()), [0, 0.75, 2.25, 4], 1e-15);
  expectClose(steps(scad()), [0, 0.5, (2.7 * 2.5 - 3.7) / 1.7, 4], 1e-15);
});

test("a numerical proximal step equals the closed form", () => {
  const { name, value, derivative, shrink } = scad();
  const numerical = definePenalty({ name, value, derivative });
  for (const z of [0.2, 1.1, 2.9, 5]) expectClose(numerical.shrink(z, 0.9, 1.3), shrink(z, 0.9, 1.3), 1e-12);
});

test("the checker names a wrong derivative and a wrong step", () => {
  expect(checkPenalty({ ...lasso(), derivative: (_, lambda) => 2 * lambda })[0]).toMatch(/^derivative/);
  expect(checkPenalty({ ...lasso(), shrink: (target) => target })[0]).toMatch(/^shrink/);
});

test.each([
  ["lasso", { gamma: 3 }],
  ["mcp", { gamma: 1 }],
  ["elastic-net", { alpha: 0 }],
  ["ridge", {}],
])("%s with %o is refused", (name, shape) => {
  expect(codeOf(() => resolvePenalty(name, shape))).toBe("invalid-option");
});
