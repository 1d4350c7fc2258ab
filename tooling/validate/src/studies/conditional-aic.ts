// Zheng, Cadigan and Thorson (2024), section 3.1.
import { createRandom, indices, sum } from "@glmm-select/core";
import { conditionalAic, fit, fitted } from "glmm-select";
import type { Check } from "../check.js";
import { meanOf } from "../columns.js";

const [YEARS, AGES, REPLICATES] = [50, 6, 3];
const RUNS = 300;

/** Twice the degrees of freedom, and the correction that they estimate. */
function oneRun(seed: number): [number, number] {
  const random = createRandom(seed);
  const trend = [random.normal()];
  while (trend.length < YEARS) trend.push(0.8 * trend[trend.length - 1] + 0.6 * random.normal());
  const cells = indices(YEARS * AGES).map(() => 0.4 * random.normal());
  const cell = indices(cells.length * REPLICATES).map((i) => Math.floor(i / REPLICATES));
  const [year, age] = [cell.map((c) => Math.floor(c / AGES)), cell.map((c) => c % AGES)];
  const mean = cell.map((c, i) => age[i] - 2 + trend[year[i]] + cells[c]);
  const y = mean.map((value) => value + 0.5 * random.normal());
  const data = { y, year, age, cell, series: cell.map(() => 1) };
  const model = fit("y ~ factor(age) + ar1(0 + factor(year) | series) + (1 | cell)", data);
  const estimate = fitted(model);
  const squares = (target: readonly number[]): number =>
    sum(target.map((value, i) => (value - (estimate[i] ?? 0)) ** 2));
  return [2 * conditionalAic(model).df, (y.length / 4 + squares(mean) - squares(y)) / (model.sigma ?? 1) ** 2];
}

export const checks: readonly Check[] = [
  {
    name: `conditional AIC, Table 1, ${RUNS} data sets`,
    run() {
      const runs = indices(RUNS, 1).map(oneRun);
      const [claimed, truth] = [0, 1].map((k) => meanOf(runs.map((run) => run[k])));
      return [
        { what: "mean of 2 df", ours: claimed, expected: 432, tolerance: 3 },
        {
          what: "absolute relative bias",
          ours: Math.abs(claimed / truth - 1),
          expected: 0.023,
          tolerance: 0.012,
          better: "lower",
        },
      ];
    },
  },
];
