import { indices } from "@glmm-select/core";
import { countWrongTerms, FIELD_DESIGNS, simulateField } from "@glmm-select/designs";
import { select } from "glmm-select";
import type { Check } from "../check.js";
import { meanOf } from "../columns.js";

const RUNS = 25;
const MISFITS = [
  "overdispersion",
  "excess-zeros",
  "heavy-tails",
  "unequal-variance",
  "serial-correlation",
  "missing-slope",
  "within-between",
  "nonlinear",
];

export const checks: readonly Check[] = Object.entries(FIELD_DESIGNS).map(([name, spec]) => ({
  against: "the criterion ebic, or our target,",
  name: `default search on ${name}, ${RUNS} data sets`,
  run() {
    const runs = indices(RUNS, 1).map((seed) => {
      const { formula, data, family, truth } = simulateField(spec, seed);
      const model = select(formula, data, { family, ...(spec.holes && { incomplete: "use" }) });
      return {
        ours: countWrongTerms(model, truth),
        trusting: countWrongTerms(select(formula, data, { family, criterion: "ebic" }), truth),
        warns: model.warnings.some(({ code }) => (spec.misfit ? code === spec.misfit : MISFITS.includes(code))),
      };
    });
    const warned = meanOf(runs.map(({ warns }) => Number(warns)));
    return [
      ...(["fixed", "random"] as const).map((part) => ({
        what: `wrong ${part} terms`,
        ours: meanOf(runs.map(({ ours }) => ours[part])),
        expected: meanOf(runs.map(({ trusting }) => trusting[part])),
        tolerance: 0.1,
        better: "lower" as const,
      })),
      spec.misfit
        ? { what: `share that warn of ${spec.misfit}`, ours: warned, expected: 0.8, tolerance: 0, better: "higher" }
        : { what: "share with a false alarm", ours: warned, expected: 0.1, tolerance: 0.05, better: "lower" },
    ];
  },
}));
