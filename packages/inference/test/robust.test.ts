import { createRandom, indices } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, testContrast, testFixed } from "glmm-select";
import { expect, test } from "vitest";

const onRows = (data, rows) =>
  Object.fromEntries(Object.entries(data).map(([name, column]) => [name, rows.map((row) => column[row])]));
const robust = (model, field) => testFixed(model, { test: "robust" }).fixed.map((effect) => effect[field]);
const ratios = (values, wanted) => values.map((value, j) => value / wanted[j]);

// The figures are those of clubSandwich's coef_test and Wald_test, with vcov = "CR2", on lme4's fits.
test("random slopes in unbalanced groups, and a joint test", () => {
  const rows = indices(100).filter((row) => row % 5 !== 2);
  const data = onRows(loadData("oxboys"), rows.slice(0, 60));
  const model = fit("height ~ age + I(age^2) + (age | Subject)", data, { reml: true });
  expectClose(ratios(robust(model, "se"), [2.613511123, 0.599112081, 0.310666634]), [1, 1, 1], 1e-4);
  expectClose(robust(model, "df"), [7.99988562, 7.73350395, 6.55084045], 1e-3);
  const joint = testContrast(model, [{ age: 1 }, { "I(age^2)": 1 }], { test: "robust" });
  expectClose([joint.statistic, joint.df], [52.2450181, 6.21497604], 1e-2);
});

test("nested factors are clustered by the outermost", () => {
  const rows = indices(60).filter((row) => ![0, 7, 8, 29].includes(row));
  const data = onRows({ ...loadData("pastes"), x: indices(60, 1).map(Math.sin) }, rows);
  const model = fit("strength ~ x + (1 | batch/cask)", data, { reml: true });
  expectClose(robust(model, "se"), [0.668611925, 0.404681242], 1e-4);
  expectClose(robust(model, "df"), [8.99972742, 8.42786027], 1e-3);
});

test("intervals cover where overdispersed counts are fitted as Poisson, and the model's own do not", () => {
  const covered = { robust: 0, wald: 0 };
  for (const seed of indices(100)) {
    const random = createRandom(seed);
    const rows = indices(12).flatMap((g) => {
      const level = 1.5 + 0.5 * random.normal();
      return indices(8).map(() => {
        const x = random.normal();
        return { g, x, y: random.poisson((Math.exp(level + 0.3 * x) * random.gamma(2)) / 2) };
      });
    });
    const model = fit("y ~ x + (1 | g)", rows, { family: "poisson" });
    for (const name of ["robust", "wald"])
      covered[name] += testContrast(model, { x: 1 }, { test: name, value: 0.3 }).p > 0.05;
  }
  expect(covered.robust).toBeGreaterThanOrEqual(89);
  expect(covered.wald).toBeLessThan(80);
});

test.each([
  ["ordinal", "factor(1 + (y > -1) + (y > 1))"],
  ["binomial", "I(y > 0)"],
])("a sound %s model has about its own errors, thresholds too", (family, response) => {
  const random = createRandom(3);
  const rows = indices(400).flatMap((g) => {
    const level = random.normal();
    return indices(6).map(() => {
      const [x, u] = [random.normal(), random.uniform()];
      return { g, x, y: 0.5 + level + 0.7 * x + Math.log(u / (1 - u)) };
    });
  });
  const model = fit(`${response} ~ x + (1 | g)`, rows, { family });
  const own = model.fixed.map(({ se }) => se);
  for (const ratio of ratios(robust(model, "se"), own)) expectClose(ratio, 1, 0.12);
});

test("crossed factors, and none, are refused", () => {
  const data = loadData("penicillin");
  for (const formula of ["diameter ~ (1 | plate) + (1 | sample)", "diameter ~ sample"]) {
    expect(codeOf(() => robust(fit(formula, data), "se"))).toBe("unsupported");
  }
});
