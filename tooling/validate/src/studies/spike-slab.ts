// Yi and Tang (2022), Table 1. The estimator is not theirs, so the figures are our own targets.
import { indices } from "@glmm-select/core";
import { simulateVisits } from "@glmm-select/designs";
import { type Selection, select } from "glmm-select";
import type { Check } from "../check.js";
import { meanOf } from "../columns.js";

const RUNS = 100;

export const checks: readonly Check[] = [0, 0.5].map((rho) => ({
  against: "our target",
  name: `500 covariates with correlation ${rho}, ${RUNS} data sets`,
  run() {
    const runs = indices(RUNS, 1).map((seed) => {
      const { formula, data, beta } = simulateVisits(500, rho, seed);
      const { selection } = select(formula, data, { method: "spike-slab", varianceBy: "visit", refit: false });
      const { fixed, random, residual, bounds } = selection.posterior as NonNullable<Selection["posterior"]>;
      const isIn = fixed.map(({ probability }) => probability > 0.5);
      return [
        isIn.slice(0, beta.length).filter(Boolean).length,
        isIn.slice(beta.length).filter(Boolean).length,
        Math.hypot(...fixed.map(({ mean }, j) => mean - (beta[j] ?? 0))),
        meanOf(random[0].covariance.map((row, j) => row[j])),
        meanOf(residual.map(({ variance }) => variance)),
        bounds.filter((bound, k) => bound < bounds[k - 1] - 1e-9 * Math.abs(bound)).length,
      ];
    });
    const mean = (k: number): number => meanOf(runs.map((run) => run[k]));
    return [
      { what: "true terms chosen", ours: mean(0), expected: 4.8, tolerance: 0, better: "higher" },
      { what: "false terms chosen", ours: mean(1), expected: 0.1, tolerance: 0, better: "lower" },
      { what: "error of the coefficients", ours: mean(2), expected: 0.16, tolerance: 0, better: "lower" },
      { what: "variance of a random slope", ours: mean(3), expected: 1, tolerance: 0.1 },
      { what: "residual variance", ours: mean(4), expected: 0.9, tolerance: 0.06 },
      { what: "passes at which the bound fell", ours: mean(5), expected: 0, tolerance: 0 },
    ];
  },
}));
