import { logGamma } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import {
  binomial,
  checkFamily,
  defineCovariance,
  defineFamily,
  fit,
  fitted,
  negativeBinomial,
  select,
} from "glmm-select";
import { expect, test } from "vitest";

const counts = { name: "counts", logDensity: (y, eta) => y * eta - Math.exp(eta) - logGamma(y + 1), mean: Math.exp };

test("a family given by its log-density fits and selects as the built-in one", () => {
  const [formula, data] = ["y ~ lbase + trt + period + (period | subject)", loadData("epil")];
  // The default criterion allows for overdispersion, which it can measure only against a variance.
  for (const [estimator, declared, options] of [
    [fit, {}, {}],
    [select, {}, { criterion: "ebic" }],
    [select, { support: "count", variance: (eta) => Math.exp(eta) }, {}],
  ]) {
    const families = [defineFamily({ ...counts, ...declared }), "poisson"];
    const [own, builtIn] = families.map((family) => estimator(formula, data, { family, ...options }));
    expect(own.formula).toBe(builtIn.formula);
    expectClose(own.logLik, builtIn.logLik, 1e-6);
    expectClose(
      own.fixed.map(({ se }) => se),
      builtIn.fixed.map(({ se }) => se),
      1e-3,
    );
  }
});

test("the checker passes right derivatives and names a wrong one", () => {
  for (const family of [defineFamily(counts), negativeBinomial(), binomial({ link: "cloglog" })]) {
    expect(checkFamily(family, [0, 1, 1])).toEqual([]);
  }
  const wrong = defineFamily({
    ...counts,
    derivatives: (y, eta) => [y - Math.exp(eta), -Math.exp(eta), Math.exp(eta)],
  });
  expect(checkFamily(wrong, [0, 1, 4])).toEqual([expect.stringMatching(/^The third derivative/)]);
});

test("a covariance given by its entries equals ar1()", () => {
  const data = loadData("sleepstudy");
  const covariance = defineCovariance({
    name: "decay",
    start: [0.5],
    entry: (i, j, [t]) => Math.tanh(t) ** Math.abs(i - j),
  });
  const wanted = fit("Reaction ~ Days + ar1(0 + factor(Days) | Subject)", data).logLik;
  for (const estimator of [fit, select]) {
    expectClose(estimator("Reaction ~ Days + (0 + factor(Days) | Subject)", data, { covariance }).logLik, wanted, 1e-6);
  }
});

test("a covariance that is not positive definite is refused", () => {
  const covariance = defineCovariance({ name: "flat", start: [], entry: () => 1 });
  expect(codeOf(() => fit("Reaction ~ (Days | Subject)", loadData("sleepstudy"), { covariance }))).toBe(
    "invalid-option",
  );
});

test("under mass points a fitted rate is the posterior mean of Aitkin (1999)", () => {
  const options = { family: "binomial", likelihood: "npml", points: 2 };
  const rates = fitted(fit("cbind(deaths, size - deaths) ~ (1 | city)", loadData("missouri"), options));
  expectClose(
    [0, 81, 82, 83].map((row) => 1e4 * rates[row]),
    [79, 120, 142, 145],
    1,
  );
});
