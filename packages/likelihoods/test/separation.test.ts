import { createRandom, indices } from "@glmm-select/core";
import { loadData } from "@glmm-select/testing";
import { fit } from "glmm-select";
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

test("the sample does not grow after a variance that runs away", () => {
  const rows = split.map((row) => ({ ...row, y: row.g % 2 }));
  const model = fit("y ~ x + (1 | g)", rows, { family: "binomial", likelihood: "mcem" });
  expect(codes(model)).toContain("extreme-variance");
  expect(model.diagnostics.draws).toBe(512);
});
