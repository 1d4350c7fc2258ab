import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit } from "glmm-select";
import { expect, test } from "vitest";
import { classProbabilities } from "../src/results/class-probabilities.js";

const FORMULA = "cbind(deaths, size - deaths) ~ (1 | city)";

test("the Missouri cities fall in the classes of Aitkin (1999)", () => {
  const model = fit(FORMULA, loadData("missouri"), { family: "binomial", likelihood: "npml", points: 2 });
  const { group, levels, probabilities, likeliest } = classProbabilities(model);
  const rows = ["1", "82", "83", "84"].map((city) => levels.indexOf(city));
  expect(group).toBe("city");
  expectClose(
    rows.map((row) => probabilities[row][1]),
    [0.001, 0.619, 0.949, 1],
    0.006,
  );
  expect(rows.map((row) => likeliest[row])).toEqual([0, 1, 1, 1]);
});

test("a model with normal effects has no classes", () => {
  expect(codeOf(() => classProbabilities(fit(FORMULA, loadData("missouri"), { family: "binomial" })))).toBe(
    "unsupported",
  );
});
