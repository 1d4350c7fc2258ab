import { GlmmError } from "@glmm-select/core";
import { buildDesign, earlyWarnings, explainingErrors } from "@glmm-select/formula";
import { expect, test } from "vitest";

test("an error tells once of dropped rows and of dates that became a factor", () => {
  const design = buildDesign("y ~ d", {
    y: [1, 2, 3, null],
    d: ["01", "02", "03", "04"].map((day) => `2024-01-${day}`),
  });
  const fail = () => {
    throw new GlmmError("too-many-terms", "Too many.", "Use fewer.");
  };
  expect(() => explainingErrors(design, () => explainingErrors(design, fail))).toThrow(
    /^Too many\. Dropped 1 of 4 rows[^.]*\. "d" holds dates.*confirm\. Use fewer\.$/,
  );
});

test("an id among the terms is found without a design", () => {
  const y = Array.from({ length: 400 }, (_, row) => row);
  const data = { y, id: y.map((row) => `s${row % 200}`) };
  expect(earlyWarnings("y ~ .", data)).toEqual(buildDesign("y ~ .", data).warnings);
  expect(earlyWarnings("y ~ .", data)[0].message).toContain("(1 | id)");
  for (const formula of ["y ~ . + (1 | id)", "y ~ . - id", "y ~ absent"])
    expect(earlyWarnings(formula, data)).toEqual([]);
});

test.each([
  [["250 mg", "500 mg", "1000 mg"], ["unlikely-factor"]],
  [["$5", "$10", "$20"], ["unlikely-factor"]],
  [["1st", "2nd", "3rd"], []],
  [["Bonn", "<b>Bonn</b>", "Oslo"], ["similar-levels"]],
  [["Bonn", "\u001b[31mBonn\u001b[0m", "Oslo"], ["similar-levels"]],
])("the levels %j bring %j", (x, codes) => {
  expect(buildDesign("y ~ x", { y: [1, 2, 3], x }).warnings.map(({ code }) => code)).toEqual(codes);
});
