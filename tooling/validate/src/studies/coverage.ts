// Whether the tests and intervals keep their level, in small and unbalanced samples.
import { createRandom, indices, sum } from "@glmm-select/core";
import { confidenceIntervals, fit, select, splitTest, testFixed, testTerms } from "glmm-select";
import type { Check, Comparison } from "../check.js";

/** A true intercept sd of 1. `z` varies between the groups and the `x` within them, and none has any effect. */
function nullData(seed: number, groups: number, candidates: number): Record<string, number[]> {
  const random = createRandom(seed, "coverage");
  const g = indices(groups).flatMap((k) => new Array<number>(2 + (k % 7)).fill(k));
  const [effects, z] = [0, 1].map(() => indices(groups).map(random.normal));
  const noise = indices(candidates).map((j) => [`x${j}`, g.map(random.normal)]);
  return { g, z: g.map((k) => z[k]), y: g.map((k) => effects[k] + random.normal()), ...Object.fromEntries(noise) };
}

function rate(what: string, events: readonly boolean[], better?: Comparison["better"]): Comparison {
  const tolerance = 3 * Math.sqrt((0.05 * 0.95) / events.length);
  return { what, ours: sum(events.map(Number)) / events.length, expected: 0.05, tolerance, better };
}

function smallSamples(): Comparison[] {
  const models = indices(2000).map((seed) => fit("y ~ z + (1 | g)", nullData(seed, 8, 0), { reml: true }));
  const rejects = (test: "satterthwaite" | "kenward-roger" | "wald"): boolean[] =>
    models.map((model) => Number(testFixed(model, { test }).fixed[1].p) < 0.05);
  const misses = indices(500).map((seed) => {
    const model = fit("y ~ z + (1 | g)", nullData(seed, 60, 0));
    const [{ lower, upper }] = confidenceIntervals(model, { terms: ["sd((Intercept) | g)"] }).intervals;
    return !(Number(lower) < 1 && 1 < Number(upper));
  });
  return [
    rate("Satterthwaite rejects, 8 groups", rejects("satterthwaite")),
    rate("Kenward-Roger rejects, 8 groups", rejects("kenward-roger")),
    { ...rate("Wald rejects, 8 groups", rejects("wald")), gap: "The normal reference ignores how few the groups are." },
    rate("the profile interval misses the sd, 60 groups", misses),
  ];
}

async function afterSelection(): Promise<Comparison[]> {
  const [formula, options] = ["y ~ . + (1 | g)", { criterion: "aic" }];
  const [naive, split]: boolean[][] = [[], []];
  for (const seed of indices(400)) {
    const data = nullData(seed, 40, 10);
    naive.push(testTerms(select(formula, data, options)).terms.some(({ p }, _, all) => p * all.length < 0.05));
    split.push((await splitTest(formula, data, { ...options, seed })).terms.some(({ p }) => p < 0.05));
  }
  return [
    rate("splitTest finds a false term", split, "lower"),
    { ...rate("testing on the data that chose does", naive), gap: "The same data chose the terms." },
  ];
}

export const checks: readonly Check[] = [
  { against: "the nominal level", name: "small-samples", run: smallSamples },
  { against: "the nominal level", name: "after-selection", run: afterSelection },
];
