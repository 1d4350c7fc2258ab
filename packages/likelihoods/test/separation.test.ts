import { createRandom, indices } from "@glmm-select/core";
import { loadData } from "@glmm-select/testing";
import { fit, select } from "glmm-select";
import { describe, expect, test } from "vitest";
import { codes } from "./problems.js";

const random = createRandom(2);
const split = indices(40).map((i) => {
  const x = random.normal();
  return { g: i % 8, x, y: Number(x > 0) };
});
const cbpp = loadData("cbpp");
const emptied = { ...cbpp, incidence: cbpp.incidence.map((count, i) => (cbpp.period[i] === 4 ? 0 : count)) };

describe.each(["laplace", "quadrature", "mcem", "mcla", "pql", "mql", "npml", "gaussian-mixture"])(
  "%s",
  (likelihood) => {
    test("warns where a covariate splits the outcomes", () => {
      expect(codes(fit("y ~ x + (1 | g)", split, { family: "binomial", likelihood }))).toContain("separation");
    });

    test("names a level that has no events, and only then", () => {
      const messages = (data) =>
        fit("incidence ~ factor(period) + (1 | herd)", data, { family: "poisson", likelihood }).warnings.flatMap(
          ({ code, message }) => (code === "separation" ? [message] : []),
        );
      expect(messages(emptied)).toEqual([expect.stringContaining('of "factor(period)4" run')]);
      expect(messages(cbpp)).toEqual([]);
    });
  },
);

describe("where every group has a single outcome", () => {
  const rows = indices(90).map((i) => ({ g: i % 15, x: random.normal(), y: (i % 15) % 2 }));
  const run = (options) => fit("y ~ x + (1 | g)", rows, { family: "binomial", ...options });

  test.each([
    ...["laplace", "quadrature", "mcem", "mcla", "npml", "gaussian-mixture"].map((likelihood) => ({ likelihood })),
    ...["integrated", "cox-reid"].map((remlMethod) => ({ reml: true, remlMethod })),
  ])("%o returns a fit that says so", (options) => expect(codes(run(options))).toContain("extreme-variance"));

  test("the sample does not grow after the variance", () => {
    expect(run({ likelihood: "mcem" }).diagnostics.draws).toBe(512);
  });
});

test("a concave penalty that lets a separating factor go is flagged, and a lasso that holds it is not", () => {
  const run = (penalty) =>
    select("incidence ~ factor(period) + (1 | herd)", emptied, {
      family: "poisson",
      penalty,
      lambda: 0.02,
      refit: false,
    });
  expect([run("mcp"), run("lasso")].map((model) => codes(model).includes("separation"))).toEqual([true, false]);
});
