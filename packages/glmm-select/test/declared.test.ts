// What an object declares decides how it is treated, and its name decides nothing.
import { cholesky, diagonal, factor } from "@glmm-select/covariance";
import { bic, extendedBic } from "@glmm-select/criteria";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import * as product from "glmm-select";
import { describe, expect, test } from "vitest";

const { binomial, fit, select, gaussian, poisson, negativeBinomial, laplace, lasso, mcp } = product;
const [cbpp, epil, sleep] = ["cbpp", "epil", "sleepstudy"].map(loadData);
const HERDS = "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)";
const SLEEP = "Reaction ~ Days + I(sin(Days)) + (Days | Subject)";
const renamed = (object) => ({ ...object, name: "mine" });

function expectSame(name, run, builtIn, copy = renamed(builtIn)) {
  const text = (result) => JSON.stringify(result).replaceAll(name, "mine");
  expect(text(run(copy))).toBe(text(run(builtIn)));
}

describe("a renamed copy gives the same output", () => {
  test("of the binomial family", () => {
    const run = (family) => {
      const model = fit(HERDS, cbpp, { family });
      const quasi = fit(HERDS, cbpp, { family, likelihood: "pql" });
      const others = [product.predictProbabilities(model, cbpp), product.simulate(model, { seed: 1 })];
      return [model, quasi, product.varianceExplained(model), others];
    };
    expectSame("binomial", run, binomial({ link: "probit" }));
  });

  test("of the count families", () => {
    const formula = "y ~ lbase + (1 | subject)";
    const wider = fit(formula, epil, { family: renamed(negativeBinomial()) });
    const run = (family) => [
      product.compareModels(fit(formula, epil, { family }), wider),
      product.fitMoments(formula, epil, { family, method: "moments" }),
    ];
    expectSame("poisson", run, poisson());
  });

  test("of the gaussian family", () => {
    expectSame("gaussian", (family) => product.summary(select(SLEEP, sleep, { family })), gaussian());
    expect(codeOf(() => fit("Reaction ~ (1 | Reaction:Subject:Days)", sleep, { family: renamed(gaussian()) }))).toBe(
      "one-row-per-group",
    );
  });

  test("of a likelihood", () => {
    const matrices = {
      k: Array.from({ length: 15 }, (_, i) => Array.from({ length: 15 }, (_, j) => 0.5 ** Math.abs(i - j))),
    };
    const formula = "incidence ~ known(1 | herd, k)";
    expectSame("laplace", (likelihood) => fit(formula, cbpp, { family: "poisson", likelihood, matrices }), laplace());
    const points = (likelihood) => select("y ~ lbase + lage + (1 | subject)", epil, { family: "poisson", likelihood });
    expectSame("npml", points, product.npml({ points: 2 }));
  });

  test.each([cholesky, diagonal, factor])("of a covariance form", (structure) => {
    const copy = (size, rank) => renamed(structure(size, rank));
    expectSame(
      "no name is shown",
      (covariance) => product.summary(select(SLEEP, sleep, { covariance })),
      structure,
      copy,
    );
  });

  test.each([{ method: "additive" }, { components: 2, starts: 5 }, { search: "backward" }])(
    "of a penalty and a criterion, with %o",
    (options) => {
      const run = (penalty, criterion) => {
        const { formula, logLik } = select(SLEEP, sleep, { ...options, penalty, criterion });
        return { formula, logLik };
      };
      expect(run(renamed(lasso()), renamed(bic()))).toEqual(run("lasso", "bic"));
      expect(run(renamed(mcp()), renamed(extendedBic())).formula).toMatch(/^Reaction ~ Days/);
    },
  );
});

test("a family that declares no traits is treated as the law whose name it bears", () => {
  const { traits: _, ...undeclared } = binomial();
  const icc = (family) => product.varianceExplained(fit(HERDS, cbpp, { family })).icc;
  expect(icc(undeclared)).toBe(icc("binomial"));
});

test("a user's likelihood is checked for separation", () => {
  const own = {
    name: "mine",
    reml: false,
    estimate: (...given) => ({ ...laplace().estimate(...given), divergent: undefined }),
  };
  const data = { f: [..."aaaabbbb"], y: [0, 1, 1, 0, 0, 0, 0, 0] };
  expect(fit("y ~ f", data, { family: "binomial", likelihood: own }).warnings.map(({ code }) => code)).toContain(
    "separation",
  );
});

test("the additive solver leaves a large effect unshrunken under a concave penalty", () => {
  const slope = (model) => model.fixed.find(({ term }) => term === "Days").estimate;
  const formula = "Reaction ~ Days + (1 | Subject)";
  const under = (penalty) => slope(select(formula, sleep, { method: "additive", penalty, lambda: 0.1 }));
  expectClose(under("mcp"), slope(fit(formula, sleep)), 1e-3);
  expect(under("lasso")).toBeLessThan(under("mcp") - 0.1);
});
