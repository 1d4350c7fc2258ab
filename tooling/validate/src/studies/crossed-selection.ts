import { indices } from "@glmm-select/core";
import { countWrongTerms, simulateCrossed } from "@glmm-select/designs";
import { select } from "glmm-select";
import type { Check } from "../check.js";
import { meanOf } from "../columns.js";

const RUNS = 50;

export const checks: readonly Check[] = (["gaussian", "binomial"] as const).map((family) => ({
  against: "our target",
  name: `subjects by items, ${family}, ${RUNS} data sets`,
  run() {
    const isExact = indices(RUNS, 1).map((seed) => {
      const { formula, data, truth } = simulateCrossed(family, seed);
      const model = select(formula, data, { family });
      const random = model.random.map(({ group, terms }) => ({ terms: terms.map((term) => `${term} | ${group}`) }));
      const wrong = countWrongTerms({ fixed: model.fixed, random }, truth);
      return Number(wrong.fixed + wrong.random === 0);
    });
    return [
      {
        what: "share exactly right",
        ours: meanOf(isExact),
        expected: 0.8,
        tolerance: 0,
        better: "higher",
      },
    ];
  },
}));
