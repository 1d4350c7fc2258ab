import { indices, sum } from "@glmm-select/core";
import { countWrongTerms, DESIGNS, simulateDesign } from "@glmm-select/designs";
import { type SelectOptions, select } from "glmm-select";
import type { Check, Comparison } from "./check.js";

/** Wrong terms a data set, or for `exact` and `exactFixed` the share of data sets whose random or fixed terms were all right. */
const PUBLISHED: Readonly<Record<string, { fixed?: number; random?: number; exact?: number; exactFixed?: number }>> = {
  "factor-25": { fixed: 0.57, random: 0.1 },
  "factor-100": { fixed: 1.95, random: 0.48 },
  "factor-500": { fixed: 5, random: 0.86 },
  "crepe-gaussian": { fixed: 0.11, exact: 0.86 },
  "crepe-binomial": { fixed: 0.17, exact: 0.11 },
  ibrahim: { exactFixed: 0.99, exact: 0.9 },
};

/** A mean, which may be worse than the published one by two of its standard errors. */
function meanAgainst(
  what: string,
  values: readonly number[],
  expected: number,
  better: Comparison["better"],
): Comparison {
  const ours = sum(values) / values.length;
  const variance = sum(values.map((value) => (value - ours) ** 2)) / Math.max(1, values.length - 1);
  return { what, ours, expected, better, tolerance: 2 * Math.sqrt(variance / values.length) };
}

/** How often `options` find the true terms of a paper's design. */
export function selectionCheck(
  label: string,
  design: string,
  runs: number,
  options: SelectOptions,
  { gap, formula: offered }: { readonly gap?: string; readonly formula?: string } = {},
): Check {
  return {
    name: `${label} on ${design}, ${runs} data sets`,
    run() {
      const wrong = indices(runs, 1).map((seed) => {
        const { formula, data, family, truth } = simulateDesign(DESIGNS[design], seed);
        return countWrongTerms(select(offered ?? formula, data, { family, ...options }), truth);
      });
      const { fixed, random, exact, exactFixed } = PUBLISHED[design];
      const row = (
        what: string,
        expected: number | undefined,
        better: Comparison["better"],
        figure: (run: (typeof wrong)[number]) => number,
      ): Comparison[] =>
        expected === undefined ? [] : [{ ...meanAgainst(what, wrong.map(figure), expected, better), gap }];
      return [
        ...row("wrong fixed terms", fixed, "lower", (run) => run.fixed),
        ...row("wrong random terms", random, "lower", (run) => run.random),
        ...row("fixed terms exactly right", exactFixed, "higher", (run) => Number(run.fixed === 0)),
        ...row("random terms exactly right", exact, "higher", (run) => Number(run.random === 0)),
      ];
    },
  };
}
