import { createRandom, indices } from "@glmm-select/core";
import { unpack } from "@glmm-select/likelihoods";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, select } from "glmm-select";
import { describe, expect, test } from "vitest";
import { IntegratedObjective } from "../src/methods/reml/integrated.js";
import { CBPP, codes, errors, estimates, expectExactGradient, onProblem, variances } from "./problems.js";

const EPIL = "y ~ log(base / 4) * trt + log(age) + V4 + (1 | subject)";
const cbpp = (options) => fit(CBPP, loadData("cbpp"), { family: "binomial", ...options });
const epil = (options, formula = EPIL) => fit(formula, loadData("epil"), { family: "poisson", ...options });

describe("REML", () => {
  test.each([
    ["cbpp", cbpp, -93.1991, [0.4649, 0.4601, 0.4743]],
    ["epil", epil, -672.3823, [0.2824, 0.2816, 0.2838]],
  ])("on %s has glmmTMB's integrated likelihood, and the profile methods' variances", (_, run, logLik, wanted) => {
    const exact = { reml: true, likelihood: "quadrature", nodes: 25 };
    const models = [{ reml: true }, { ...exact, remlMethod: "modified-profile" }, exact].map((options) => run(options));
    expectClose(models[0].logLik, logLik, 1e-3);
    expectClose(models.flatMap(variances), wanted, 5e-4);
    expect(models.every(({ converged, reml }) => converged && reml)).toBe(true);
  });

  test("the bias correction by simulation agrees with the modified profile likelihood", () => {
    const [simulated, modified] = ["bias-correction", "modified-profile"].map((remlMethod) =>
      epil({ reml: true, remlMethod }),
    );
    expectClose(variances(simulated), variances(modified), 0.005);
    expect(simulated.logLik).toBeNull();
  });

  test("the bias correction settles where full steps would swing the correlation to and fro", () => {
    const random = createRandom(91, "reml/binomial/10");
    const rows = indices(50).flatMap((g) => {
      const idle = Object.fromEntries(indices(10).map((j) => [`c${j}`, random.normal()]));
      const [a, b] = [0, 1].map(() => Math.SQRT1_2 * random.normal());
      return indices(10, 1).map((j) => {
        const [x1, x2] = [(j - 5) / 4, Number(g >= 25)];
        const eta = 0.5 + a + (1 + b) * x1 - x2 - 0.5 * x1 * x2;
        return { g, x1, x2, ...idle, y: random.binomial(1, 1 / (1 + Math.exp(-eta))) };
      });
    });
    const options = { family: "binomial", likelihood: "quadrature", nodes: 5, reml: true };
    const [simulated, adjusted] = ["bias-correction", "cox-reid"].map((remlMethod) =>
      fit("y ~ . + x1:x2 + (x1 | g)", rows, { ...options, remlMethod }),
    );
    expect(simulated.converged).toBe(true);
    expectClose(simulated.random[0].correlation[0][1], adjusted.random[0].correlation[0][1], 0.1);
  });

  test.each([
    ["epil", "y ~ trt + lbase + (period | subject) + (1 | period)", { family: "negative-binomial" }],
    ["wine", "rating ~ temp + contact + (1 | judge)", { family: "ordinal", link: "probit" }],
  ])("the integrated likelihood's gradient is exact: %s", (name, formula, options) => {
    onProblem(name, formula, options, (problem, packed) => {
      expectExactGradient(new IntegratedObjective(problem, unpack(problem, packed)), packed.slice(problem.x.columns));
    });
  });

  test("select searches by ML and fits the winner by the REML asked for", () => {
    const options = { family: "poisson", reml: true, remlMethod: "integrated-refit" };
    const chosen = select("y ~ lbase + lage + V4 + (1 | subject)", loadData("epil"), options);
    expectClose(estimates(chosen), estimates(epil(options, chosen.formula)), 1e-6);
    expect(chosen.reml).toBe(true);
  });

  test("under separation a fit is the REML of the other rows, and select falls back on its prior", () => {
    const rows = Array.from({ length: 240 }, (_, i) => ({
      x: Number(i % 3 === 0),
      g: i % 20,
      y: Number(i % 3 === 0 || i % 7 < (i % 20) / 4),
    }));
    const options = { family: "binomial", reml: true };
    const model = fit("y ~ x + (1 | g)", rows, options);
    const rest = fit(
      "y ~ (1 | g)",
      rows.filter(({ x }) => x === 0),
      options,
    );
    expect([codes(model), model.logLik]).toEqual([["separation"], null]);
    expect(model.random[0].sd[0]).toBeCloseTo(rest.random[0].sd[0], 3);
    const chosen = select("y ~ x + (1 | g)", rows, options);
    expect(chosen.converged).toBe(true);
    expect(estimates(chosen)[1]).toBeLessThan(10);
  });

  test("refuses options that would do nothing", () => {
    expect(codeOf(() => cbpp({ remlMethod: "cox-reid" }))).toBe("invalid-option");
    expect(codeOf(() => cbpp({ reml: true, likelihood: "mcem" }))).toBe("unsupported");
    expect(codeOf(() => cbpp({ reml: true, likelihood: "pql", remlMethod: "cox-reid" }))).toBe("unsupported");
  });
});

describe("quasi-likelihood", () => {
  const pql = { likelihood: "pql", reml: true };

  test("PQL gives Breslow and Clayton's epilepsy fit, and no likelihood", () => {
    const model = epil(pql);
    expectClose(estimates(model), [-1.2429, 0.871, -0.917, 0.4684, -0.1598, 0.3319], 1e-3);
    expectClose(model.random[0].sd, 0.5235, 1e-3);
    expect([model.logLik, model.aic, model.bic]).toEqual([null, null, null]);
    expect(estimates(epil({ reml: true, remlMethod: "linearized" }))).toEqual(estimates(model));
  });

  test("with a normal response PQL is the linear mixed model", () => {
    const model = fit("Reaction ~ Days + (Days | Subject)", loadData("sleepstudy"), pql);
    expectClose(variances(model), [612.1, 35.07], 0.1);
  });

  test.each(["pql", "mql"])("%s on two ordered categories is the binomial fit", (likelihood) => {
    const [ordinal, binomial] = ["ordinal", "binomial"].map((family) =>
      fit("y ~ trt + week + (1 | ID)", loadData("bacteria"), { family, likelihood, reml: true }),
    );
    expectClose(estimates(ordinal).slice(1), estimates(binomial).slice(1), 1e-6);
    expectClose([...errors(ordinal), ...variances(ordinal)], [...errors(binomial), ...variances(binomial)], 1e-6);
  });

  test("refuses a dispersion, and selection", () => {
    expect(codeOf(() => epil({ ...pql, family: "negative-binomial" }))).toBe("unsupported");
    expect(codeOf(() => select(EPIL, loadData("epil"), { family: "poisson", likelihood: "mql" }))).toBe("unsupported");
  });
});
