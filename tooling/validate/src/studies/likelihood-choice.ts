// The table of error and time in the manual's page on likelihoods.
import { type FitOptions, fit } from "glmm-select";
import type { Check } from "../check.js";
import { errors, estimates, sds } from "../figures.js";

interface Case {
  readonly data: string;
  readonly formula: string;
  readonly family: string;
  readonly exact: FitOptions;
}

const CASES: readonly Case[] = [
  {
    data: "toenail",
    formula: "outcome ~ treatment * time + (1 | patientID)",
    family: "binomial",
    exact: { likelihood: "quadrature", nodes: 135 },
  },
  {
    data: "epil",
    formula: "y ~ lbase + trt + period + (period | subject)",
    family: "poisson",
    exact: { likelihood: "quadrature", nodes: 31 },
  },
  {
    data: "salamander_mating",
    formula: "mate ~ 0 + cross + (1 | female) + (1 | male)",
    family: "binomial",
    exact: { likelihood: "mcla", draws: 100000, seed: 2 },
  },
];

const METHODS = ["laplace", "pql", "quadrature", "mcem", "mcla"];
const BIASED = ["laplace", "pql"];
/** The largest error in a coefficient that counts as exact, in standard errors. */
const TOLERANCE = 0.03;
const RUNS = 3;

export const checks: readonly Check[] = CASES.map(({ data, formula, family, exact }) => ({
  against: "our exact fit",
  name: `Each likelihood against the exact fit of ${data}`,
  data: [data],
  run(table) {
    const truth = fit(formula, table, { family, ...exact });
    const methods = METHODS.filter((name) => name !== "quadrature" || exact.likelihood === name);
    return methods.map((likelihood) => {
      const run = (): { model: typeof truth; seconds: number } => {
        const before = process.cpuUsage();
        return { model: fit(formula, table, { family, likelihood }), seconds: process.cpuUsage(before).user / 1e6 };
      };
      const { model, seconds } = Array.from({ length: RUNS }, run).reduce((a, b) => (b.seconds < a.seconds ? b : a));
      const gaps = estimates(model).map((value, j) => Math.abs(value - estimates(truth)[j]) / errors(truth)[j]);
      const sdError = (100 * (sds(model)[0] / sds(truth)[0] - 1)).toFixed(2);
      const logLikError = model.logLik === null ? "none" : (model.logLik - (truth.logLik ?? 0)).toFixed(4);
      const what = `${likelihood} (${seconds.toFixed(3)} s of CPU, sd ${sdError}%, log-likelihood ${logLikError}), coefficients`;
      const gap = BIASED.includes(likelihood) ? "the approximation's own bias" : undefined;
      return { what, ours: Math.max(...gaps), expected: 0, tolerance: TOLERANCE, gap };
    });
  },
}));
