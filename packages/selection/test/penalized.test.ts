import { indices } from "@glmm-select/core";
import { DESIGNS, simulateDesign } from "@glmm-select/designs";
import { LaplaceObjective } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, prepare, resolveSettings } from "@glmm-select/model";
import { expectClose, loadData } from "@glmm-select/testing";
import { definePenalty, elasticNet, fit, lasso, mcp, predict, scad, select } from "glmm-select";
import { describe, expect, test } from "vitest";

const estimatesOf = (model, terms) => terms.map((name) => model.fixed.find(({ term }) => term === name)?.estimate ?? 0);

describe("an orthonormal design has closed forms", () => {
  const sign = (i, bit) => ((i >> bit) & 1 ? 1 : -1);
  const rows = indices(16).map((i) => ({
    a: sign(i, 0),
    b: sign(i, 1),
    c: sign(i, 2),
    y: 3 * sign(i, 0) + 1.5 * sign(i, 1) + 0.5 * sign(i, 2) + sign(i, 3),
  }));
  test.each([
    [{ penalty: "lasso" }, [2, 0.5, 0]],
    [{ penalty: "mcp" }, [3, 0.75, 0]],
    [{ penalty: "elastic-net" }, [2.5 / 1.5, 1 / 1.5, 0]],
    [{ penalty: "adaptive-lasso" }, [8 / 3, 5 / 6, 0]],
    [{ penalty: "lasso", relax: 0.5 }, [2.5, 1, 0]],
    [{ penalty: "lasso", relax: 1 }, [2, 0.5, 0]],
    [{ penalty: "lasso", penaltyWeights: { a: Infinity, c: 0 } }, [0, 0.5, 0.5]],
    [{ penalty: "lasso", refit: true }, [3, 1.5, 0]],
  ])("%o", (options, wanted) => {
    expectClose(
      estimatesOf(select("y ~ a + b + c", rows, { lambda: 1, refit: false, ...options }), ["a", "b", "c"]),
      wanted,
      1e-9,
    );
  });

  test("a factor shrinks by its norm", () => {
    const coded = rows.map((row) => ({ ...row, f: `${row.a}/${row.b}` }));
    const share = 1 - Math.sqrt(3) / Math.hypot(3, 1.5);
    const model = select("y ~ f", coded, { method: "group-lasso", lambda: 1 });
    expectClose(
      predict(model, coded),
      rows.map(({ a, b }) => share * (3 * a + 1.5 * b)),
      1e-9,
    );
  });
});

describe.each(["gaussian", "binomial", "poisson"])("optimality along a %s path", (family) => {
  const spec = { ...DESIGNS.counts, family, covariates: 8, slopes: 1 };
  const { data } = simulateDesign(spec, 2);
  const formula = "y ~ . + (x1 || g)";

  /** Each standardized parameter of the full model, with the log-likelihood's slope in it on the penalty's scale. */
  function slopesAt(model) {
    return withWorkspace(() => {
      const { problem, fixedTransform, randomTransforms } = prepare(
        designFor(formula, data, { family }),
        resolveSettings({ family }),
      );
      const beta = estimatesOf(model, ["(Intercept)", ...indices(8, 1).map((j) => `x${j}`)]);
      const scaled = beta.map((value, j) => value / fixedTransform.values[j * 10]);
      scaled[0] = beta[0] - indices(8, 1).reduce((total, j) => total + fixedTransform.values[j * 9] * scaled[j], 0);
      const [{ terms = [], sd = [] } = {}] = model.random;
      const sds = ["(Intercept)", "x1"].map(
        (term, j) => (sd[terms.indexOf(term)] ?? 0) / randomTransforms[0].values[j * 3],
      );
      const x = Float64Array.from([...scaled, ...sds, ...(model.sigma ? [Math.log(model.sigma)] : [])]);
      const gradient = new Float64Array(x.length);
      new LaplaceObjective(problem).evaluate(x, gradient);
      return [...x].map((value, j) => ({ value, slope: (gradient[j] * (model.sigma ?? 1) ** 2) / model.nobs }));
    });
  }

  test.each([lasso(), elasticNet(), mcp(), scad()])("$name", (penalty) => {
    for (const lambda of [0.2, 0.06, 0.02, 0.005]) {
      const model = select(formula, data, { family, penalty, lambda, refit: false, hierarchy: false });
      expect(model.converged).toBe(true);
      for (const [j, { value, slope }] of slopesAt(model).entries()) {
        if (j === 0 || j > 10) expectClose(slope, 0, 2e-5);
        else if (value === 0) expect(Math.abs(slope)).toBeLessThan(penalty.derivative(0, lambda) + 2e-5);
        else expectClose(slope, Math.sign(value) * penalty.derivative(Math.abs(value), lambda), 2e-5);
      }
    }
  });
});

test.each([{ covariance: "cholesky" }, { covariance: "eigen" }, { covariance: "factor", rank: 2 }])(
  "lambda 0 is lme4's fit under %o",
  (options) => {
    const model = select("Reaction ~ Days + (Days | Subject)", loadData("sleepstudy"), {
      lambda: 0,
      refit: false,
      ...options,
    });
    expectClose(model.logLik, -875.9696722, 1e-6);
  },
);

test("a penalty given by its value and derivative equals the built-in one", () => {
  const { formula, data, family } = simulateDesign(DESIGNS.counts, 1);
  const own = definePenalty({ name: "own", value: (size, lambda) => lambda * size, derivative: (_, lambda) => lambda });
  const [a, b] = [own, "lasso"].map((penalty) =>
    select(formula, data, { family, penalty, lambda: 0.15, refit: false }),
  );
  expectClose(a.logLik, b.logLik, 1e-4);
});

test("a variance that is zero early on the path comes back", () => {
  const { data } = simulateDesign({ ...DESIGNS.ibrahim, coefficients: [0, 30], loadings: [[0.8]], sigma: 1 }, 4);
  const model = select("y ~ x1 + (1 | g)", data, { method: "lmm-lasso", lambda: 1e-4 });
  expectClose(model.random[0].sd, fit("y ~ x1 + (1 | g)", data).random[0].sd, 1e-3);
});
