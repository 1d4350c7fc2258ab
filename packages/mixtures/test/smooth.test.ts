import { createRandom, indices, sum } from "@glmm-select/core";
import { codeOf, expectClose, loadData } from "@glmm-select/testing";
import { fit, loadModel, predict, saveModel, select } from "glmm-select";
import { expect, test } from "vitest";

const toenail = loadData("toenail");
const NAILS = 'I(outcome == "moderate or severe") ~ time * treatment + (1 | patientID)';
const smooth = { likelihood: "gaussian-mixture" };
const estimates = ({ fixed }) => fixed.map(({ estimate }) => estimate);

test("heavy smoothing gives the normal model", () => {
  const model = fit(NAILS, toenail, { ...smooth, family: "binomial", smoothing: 1e6 });
  const expected = [-625.397, -1.618, -0.391, -0.161, -0.137, 4.007, 5];
  expectClose([model.logLik, ...estimates(model), ...model.random[0].sd, model.df], expected, 0.005);

  const [formula, sleep] = ["Reaction ~ Days + (Days | Subject)", loadData("sleepstudy")];
  const figures = (own) => [
    own.logLik,
    own.df,
    own.sigma,
    ...own.random[0].sd,
    ...own.fixed.map(({ se }) => se),
    ...predict(own, sleep),
  ];
  expectClose(figures(fit(formula, sleep, { ...smooth, smoothing: 1e6 })), figures(fit(formula, sleep)), 0.01);
});

test("the path is the one computed in R", () => {
  const path = [
    [1e6, -625.397, -625.397, -0.391, -0.161, -0.137, 0],
    [1000, -625.116, -624.846, -0.39, -0.15, -0.136, 0.2],
    [100, -622.919, -619.993, -0.404, 0.158, -0.143, -1.9],
    [10, -616.491, -614.345, -0.405, 0.442, -0.128, 1.9],
    [1, -613.257, -612.47, -0.397, 0.47, -0.118, 3.8],
    [0.1, -612.258, -612.062, -0.393, 0.46, -0.114, 3.5],
  ];
  const fits = path.map(([smoothing]) => fit(NAILS, toenail, { ...smooth, family: "binomial", smoothing }));
  for (const [k, model] of fits.entries()) {
    expectClose([model.diagnostics.penalizedLogLik, model.logLik], path[k].slice(1, 3), 0.02);
    expectClose(estimates(model).slice(1), path[k].slice(3, 6), 0.01);
    expectClose(model.diagnostics.logEvidence - fits[0].diagnostics.logEvidence, path[k][6], 0.2);
  }
});

test("an origin outside the data does not pull the density off its lattice", () => {
  const [near, far] = [1, 2000].map((shift) => {
    const shifted = { ...toenail, time: toenail.time.map((time) => time + shift) };
    const formula = NAILS.replace("*", "+");
    return fit(formula, shifted, { ...smooth, family: "binomial", smoothing: 10 });
  });
  expectClose([far.logLik, far.fixed[1].estimate], [near.logLik, near.fixed[1].estimate], 1e-3);
});

test("the chosen fit agrees with the published posterior, and says that mass lies on the edge", () => {
  const model = fit(NAILS, toenail, { ...smooth, family: "binomial" });
  expect(model.diagnostics.smoothing).toBe(1);
  expect(model.logLik).toBeLessThan(-609.453);
  const [means, sds] = [
    [-0.388, 0.398, -0.129],
    [0.046, 0.433, 0.071],
  ];
  expectClose(
    estimates(model)
      .slice(1)
      .map((value, j) => (value - means[j]) / sds[j]),
    [0, 0, 0],
    0.3,
  );
  expectClose(
    model.fixed.slice(1).map(({ se }) => se),
    [0.047, 0.43, 0.072],
    0.006,
  );
  expect(model.warnings.map(({ code }) => code)).toContain("unbounded-mass-point");
  const marginal = (own) => predict(own, { time: [1], treatment: ["terbinafine"] }, { newGroups: "marginal" });
  expect(marginal(loadModel(saveModel(model)))).toEqual(marginal(model));
});

test("select keeps the true terms and finds two modes", () => {
  const random = createRandom(2);
  const rows = indices(200).flatMap((g) => {
    const b = (g % 2 ? 2 : -2) + 0.6 * random.normal();
    return indices(5).map((t) => ({ g, t, noise: random.normal(), y: t + b + random.normal() }));
  });
  const model = select("y ~ t + noise + (noise | g)", rows, smooth);
  expect([model.formula, model.likelihood]).toEqual(["y ~ t + (1 | g)", "gaussian-mixture"]);
  const near = (b) => sum(model.components.map(({ weight, mean }) => (Math.abs(mean[0] - b) < 1 ? weight : 0)));
  expectClose([near(-2), near(0), near(2)], [0.45, 0.05, 0.45], 0.08);
});

test("models beyond it are refused", () => {
  const sleep = loadData("sleepstudy");
  const code = (formula, options = smooth) => codeOf(() => fit(formula, sleep, options));
  expect(code("Reaction ~ Days + (Days || Subject)")).toBe("unsupported");
  expect(code("Reaction ~ 1 + (Days | Subject)")).toBe("unsupported");
  expect(code("Reaction ~ Days + (1 | Subject)", { ...smooth, smoothing: -1 })).toBe("invalid-option");
  expect(code("Reaction ~ Days + (1 | Subject)", { smoothing: 1 })).toBe("unsupported");
});
