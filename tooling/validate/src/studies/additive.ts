// Lai, Huang and Lee (2012). The riesby figures are lme4's at lambda 0, and otherwise a separate implementation's.
import { createRandom, indices, sum } from "@glmm-select/core";
import { type Model, predict, select } from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { meanOf } from "../columns.js";

const RIESBY = "depr_score ~ s(week, 5) + s(imipramine, 5) + s(desipramine, 5) + (1 | subject)";
const [ROWS, SIGMA, RUNS] = [256, 1.0995, 50];

const CURVES: readonly ((x: number, s: number, c: number) => number)[] = [
  (x) => 6 * x,
  (x) => 5 * (2 * x - 1) ** 2,
  (_, s) => (4 * s) / (2 - s),
  (_, s, c) => 3 * (0.1 * s + 0.2 * c + 0.3 * s ** 2 + 0.4 * c ** 3 + 0.5 * s ** 3),
];

const holds = (what: string, isTrue: boolean): Comparison => ({
  what,
  ours: Number(isTrue),
  expected: 1,
  tolerance: 0,
});
const atLeast = (what: string, flags: boolean[], expected: number): Comparison => ({
  what,
  ours: meanOf(flags.map(Number)),
  expected,
  tolerance: 0,
  better: "higher",
});

function centred(values: readonly number[]): number[] {
  const mean = meanOf(values);
  return values.map((value) => value - mean);
}

/** `factors` lists each one's levels and its sd over sigma. A single factor is balanced. */
function simulateAndSelect(seed: number, factors: readonly (readonly number[])[]): { model: Model; error: number } {
  const random = createRandom(seed, "additive");
  const x = indices(20).map(() => indices(ROWS).map(random.uniform));
  const truth = x.map((own, j) =>
    centred(own.map((at) => CURVES[j]?.(at, Math.sin(2 * Math.PI * at), Math.cos(2 * Math.PI * at)) ?? 0)),
  );
  const groups = factors.map(([levels]) =>
    indices(ROWS).map((i) => (factors.length === 1 ? i % levels : Math.floor(levels * random.uniform()))),
  );
  const effects = factors.map(([levels, sd]) => indices(levels).map(() => sd * SIGMA * random.normal()));
  const y = indices(ROWS).map(
    (i) => sum(truth.map((f) => f[i])) + sum(effects.map((own, k) => own[groups[k][i]])) + SIGMA * random.normal(),
  );
  const data = Object.fromEntries([
    ["y", y],
    ...x.map((own, j) => [`x${j + 1}`, own]),
    ...groups.map((own, k) => [`g${k + 1}`, own]),
  ]);
  const terms = [...x.map((_, j) => `s(x${j + 1})`), ...groups.map((_, k) => `(1 | g${k + 1})`)];
  const model = select(`y ~ ${terms.join(" + ")}`, data, { method: "additive" });
  const held = Object.fromEntries(x.map((own, j) => [`x${j + 1}`, own.map(() => own[0])]));
  const errors = x.map((own, j) => {
    const curve = centred(predict(model, { ...held, [`x${j + 1}`]: own }, { groups: "new" }).map(Number));
    return meanOf(curve.map((value, i) => (value - truth[j][i]) ** 2));
  });
  return { model, error: sum(errors) };
}

const FOUR_CURVES = "y ~ s(x1) + s(x2) + s(x3) + s(x4)";

export const checks: readonly Check[] = [
  ...[
    [0, 5.6098, 3.2663, 10.5844, 1.76, 14.8105, 1228.322, 1517.418],
    [0.5, 5.4299, 0, 5.5181, 1.8565, 14.7779, 1207.135, 1519.936],
    [1, 5.2588, 0, 1.8148, 2.0178, 14.8348, 1207.203, 1525.728],
  ].map(
    ([lambda, ...figures]): Check => ({
      name: `riesby at lambda ${lambda}`,
      data: ["riesby"],
      run(table) {
        const { fixed, random, sigma, selection, logLik } = select(RIESBY, table, {
          method: "additive",
          penalty: "lasso",
          lambda,
        });
        const size = (name: string): [string, number] => [
          `norm of ${name}`,
          Math.hypot(...fixed.flatMap(({ term, estimate }) => (term.startsWith(`s(${name}`) ? estimate : []))),
        ];
        const variance = Number(sigma) ** 2;
        const rest = {
          "variance ratio": random[0].sd[0] ** 2 / variance,
          variance,
          cbic: selection.score,
          deviance: -2 * Number(logLik),
        };
        return [...["week", "imipramine", "desipramine"].map(size), ...Object.entries(rest)].map(([what, ours], k) => ({
          what,
          ours,
          expected: figures[k],
          tolerance: Math.min(0.01, 1e-3 * figures[k]),
        }));
      },
    }),
  ),
  {
    name: "riesby, tuned",
    data: ["riesby"],
    run(table) {
      const { formula } = select(RIESBY, table, { method: "additive" });
      return [holds("week stays and imipramine goes", formula.includes("s(week") && !formula.includes("s(imipramine"))];
    },
  },
  {
    name: "prostate",
    data: ["prostate"],
    run: (table) =>
      [5, 7].map((k) => {
        const formulaOf = (names: string[]): string =>
          `lpsa ~ ${names.map((name) => `s(${name}, ${k})`).join(" + ")} + (1 | svi)`;
        const { formula } = select(formulaOf(["lcavol", "lweight", "age", "lbph", "gleason", "pgg45"]), table, {
          method: "additive",
        });
        return holds(`lcavol, lweight and svi alone, with ${k} splines`, formula === formulaOf(["lcavol", "lweight"]));
      }),
  },
  {
    name: `model 2, one grouping factor, ${RUNS} data sets`,
    run() {
      const runs = indices(RUNS, 1).map((seed) => simulateAndSelect(seed, [[16, 3]]));
      return [
        atLeast(
          "share exactly right",
          runs.map(({ model }) => model.formula === `${FOUR_CURVES} + (1 | g1)`),
          0.94,
        ),
        {
          what: "squared error of the curves",
          ours: meanOf(runs.map(({ error }) => error)),
          expected: 0.24,
          tolerance: 0.05,
        },
      ];
    },
  },
  {
    name: `model 1, four crossed factors, ${RUNS} data sets`,
    run() {
      const formulas = indices(RUNS, 1).map(
        (seed) =>
          simulateAndSelect(seed, [
            [5, 3],
            [5, 4],
            [3, 0],
            [3, 0],
          ]).model.formula,
      );
      return [
        atLeast(
          "share exactly right",
          formulas.map((formula) => formula === `${FOUR_CURVES} + (1 | g1) + (1 | g2)`),
          0.7,
        ),
        atLeast(
          "share with both true factors",
          formulas.map((formula) => formula.includes("(1 | g1) + (1 | g2)")),
          0.97,
        ),
      ];
    },
  },
];
