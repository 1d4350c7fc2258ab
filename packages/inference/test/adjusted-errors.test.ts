import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { adjustErrors, fit } from "glmm-select";
import { expect, test } from "vitest";

const cbpp = loadData("cbpp");
const HERDS = "cbind(incidence, size - incidence) ~ factor(period)";

test("a variance of zero leaves the plain errors", () => {
  const { fixed } = adjustErrors(`${HERDS} + (1 | herd)`, cbpp, { family: "binomial", variances: { herd: 0 } });
  const plain = fit(HERDS, cbpp, { family: "binomial" }).fixed;
  for (const [j, { estimate, se, plainSe }] of fixed.entries())
    expectClose([estimate, se, plainSe], [plain[j].estimate, plain[j].se, plain[j].se], 1e-4);
});

test("on a balanced crossed layout, the variance of the log mean is the sum of its three parts", () => {
  const random = createRandom(1);
  const rows = indices(8).flatMap((a) => indices(5).map((b) => ({ a, b, ten: 10, y: random.poisson(6) })));
  const expected = Math.sqrt(1 / sum(rows.map(({ y }) => y)) + 0.3 / 8 + 0.2 / 5);
  const errorOf = (formula, variances) => adjustErrors(formula, rows, { family: "poisson", variances }).fixed[0].se;
  expectClose(errorOf("y ~ (1 | a) + (1 | b)", { a: 0.3, b: 0.2 }), expected, 1e-6);
  expectClose(errorOf("y ~ (1 | a) + (0 + ten | b)", { a: 0.3, b: 0.002 }), expected, 1e-6);
});

test("what it cannot adjust is refused", () => {
  const code = (random, variances, family = "poisson") =>
    codeOf(() => adjustErrors(`incidence ~ period + ${random}`, cbpp, { family, variances }));
  for (const variances of [undefined, {}, { herd: -1 }, { herd: "1" }, { herd: 1, farm: 1 }])
    expect(code("(1 | herd)", variances)).toBe("invalid-option");
  expect(code("(size | herd)", { herd: 1 })).toBe("unsupported");
  expect(codeOf(() => adjustErrors("incidence ~ (1 | herd)", cbpp))).toBe("invalid-option");
  expect(code("size", {})).toBe("unsupported");
  expect(code("(1 | herd)", { herd: 1 }, "gaussian")).toBe("unsupported");
});
