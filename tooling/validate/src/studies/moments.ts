// Jiang (2007), Table 4.3.
import { createRandom, indices } from "@glmm-select/core";
import { fitMoments } from "glmm-select";
import type { Check } from "../check.js";
import { meanOf, sdOf } from "../columns.js";

const RUNS = 1000;
const group = indices(100).flatMap((k) => indices(k < 50 ? 2 : 6).fill(k));

export const checks: readonly Check[] = (
  [
    ["moments", 0.34],
    ["two-step-moments", 0.24],
  ] as const
).map(([method, spread]) => ({
  name: `${method} on 50 groups of 2 and 50 of 6, ${RUNS} data sets`,
  run() {
    const sds = Float64Array.from(indices(RUNS, 1), (seed) => {
      const random = createRandom(seed);
      const effects = indices(100).map(random.normal);
      const y = group.map((k) => Number(random.uniform() < 1 / (1 + Math.exp(-0.2 - effects[k]))));
      const model = fitMoments("y ~ (1 | group)", { y, group }, { family: "binomial", method });
      return model.converged ? model.random[0].sd[0] : Number.NaN;
    });
    return [
      { what: "mean of the estimated sd", ours: meanOf(sds), expected: 0.98, tolerance: 0.04 },
      { what: "its spread", ours: sdOf(sds, 1), expected: spread, tolerance: 0.03 },
    ];
  },
}));
