// Breslow and Clayton (1993), Tables 1, 3, 4 and 6 to 9.
import { createRandom, indices, sum } from "@glmm-select/core";
import { type Data, type FitOptions, fit, type Model, randomEffects } from "glmm-select";
import type { Check } from "../check.js";
import { numbersIn } from "../columns.js";
import { beside, errors, estimates, logistic, meansOver, sds, variances } from "../figures.js";

const TOLERANCE = 1e-3;
const pql = (formula: string, data: Data, family: string, options: FitOptions = {}): Model =>
  fit(formula, data, { family, likelihood: "pql", reml: true, ...options });
const covariance = ({ random: [{ sd, correlation }] }: Model): number => sd[0] * sd[1] * correlation[0][1];
const square = (size: number, entry: (i: number, j: number) => number): number[][] =>
  indices(size).map((i) => indices(size).map((j) => entry(i, j)));

function binomialClusters(trials: number, replicate: number): Data {
  const random = createRandom(replicate, `pql/${trials}`);
  return indices(100).flatMap((g) => {
    const [x, b] = [g % 2, random.normal()];
    return indices(7, -3).map((t) => ({
      g,
      t,
      x,
      trials,
      y: random.binomial(trials, logistic(-2.5 + t - x - 0.5 * x * t + b)),
    }));
  });
}

export const checks: readonly Check[] = [
  {
    name: "PQL and MQL on Crowder's seeds",
    data: ["crowder_seeds"],
    run(table) {
      const full = "cbind(r, n - r) ~ I(seed == 'O73') * extract + (1 | plate)";
      const [penalized, marginal] = ["pql", "mql"].map((likelihood) => pql(full, table, "binomial", { likelihood }));
      const main = pql(full.replace("*", "+"), table, "binomial");
      const all = (model: Model): number[] => [...estimates(model), ...errors(model), ...sds(model)];
      return [
        ...beside(
          "PQL",
          all(penalized),
          [-0.5422, 0.0768, 1.3385, -0.8251, 0.1904, 0.3081, 0.2699, 0.4296, 0.3127],
          TOLERANCE,
        ),
        ...beside(
          "MQL",
          all(marginal),
          [-0.5362, 0.0743, 1.3257, -0.8165, 0.1899, 0.3076, 0.2694, 0.4289, 0.3128],
          TOLERANCE,
        ),
        ...beside("main effects", [...estimates(main), ...sds(main)], [-0.3754, -0.3634, 1.0116, 0.3524], TOLERANCE),
        ...beside("sd by ML", sds(pql(full, table, "binomial", { reml: false })), 0.2326, TOLERANCE),
      ];
    },
  },
  {
    name: "PQL on Scottish lip cancer",
    data: ["lip_cancer", "lip_cancer_adjacency"],
    run(table, edges) {
      const [from, to] = [numbersIn(edges, "from"), numbersIn(edges, "to")];
      const precision = square(56, () => 0);
      for (const [e, a] of from.entries()) {
        for (const [i, j] of [
          [a - 1, to[e] - 1],
          [to[e] - 1, a - 1],
        ]) {
          precision[i][i]++;
          precision[i][j]--;
        }
      }
      const run = (terms: string, options?: FitOptions): Model =>
        pql(`observed ~ offset(log(expected)) + ${terms}`, table, "poisson", options);
      const map = { matrices: { map: { precision } } };
      const all = (model: Model): number[] => [...estimates(model), ...errors(model), ...sds(model)];
      const smooth = run("known(1 | county, map)", map);
      const ratios = [18, 48].map((k) => 100 * Math.exp(estimates(smooth)[0] + randomEffects(smooth)[0].modes[k][0]));
      return [
        ...beside(
          "independent",
          all(run("I(aff / 10) + (1 | county)")),
          [-0.4406, 0.6795, 0.157, 0.1407, 0.596],
          TOLERANCE,
        ),
        ...beside(
          "CAR",
          all(run("I(aff / 10) + known(1 | county, map)", map)),
          [-0.1766, 0.3562, 0.1176, 0.1229, 0.7298],
          TOLERANCE,
        ),
        ...beside("CAR alone", [...estimates(smooth), ...sds(smooth)], [0.1255, 0.8586], TOLERANCE),
        ...beside("smoothed ratio", ratios, [204.4, 35.9], 0.1),
      ];
    },
  },
  {
    name: "PQL on Icelandic breast cancer",
    data: ["iceland_breast_cancer"],
    run(table) {
      const stencil = [1, -2, 1];
      const precision = square(11, (i, j) => sum(indices(9).map((k) => (stencil[i - k] ?? 0) * (stencil[j - k] ?? 0))));
      const base = "cases ~ offset(log(person_years)) + factor(age_group)";
      const walk = pql(`${base} + cohort + known(1 | cohort, walk)`, table, "poisson", {
        matrices: { walk: { precision } },
      });
      return [
        ...beside("second-order walk", [...sds(walk), estimates(walk)[13]], [0.1194, 0.215], TOLERANCE),
        ...beside("independent cohorts", sds(pql(`${base} + (1 | cohort)`, table, "poisson")), 0.6965, TOLERANCE),
      ];
    },
  },
  {
    name: "PQL on the salamanders",
    data: ["salamander_mating"],
    run(table) {
      const formula = "mate ~ ws_female * ws_male + (1 | female) + (1 | male)";
      const pooled = pql(formula, table, "binomial");
      const experiment = numbersIn(table, "experiment");
      const alone = [1, 2, 3].flatMap((k) => {
        const columns = ["mate", "ws_female", "ws_male", "female", "male"].map((name) => [
          name,
          numbersIn(table, name).filter((_, i) => experiment[i] === k),
        ]);
        return variances(pql(formula, Object.fromEntries(columns), "binomial"));
      });
      const seasonal = pql(
        "mate ~ ws_female * ws_male + season + (0 + season | female_animal) + (1 | male_animal)",
        table,
        "binomial",
      );
      return [
        ...beside(
          "pooled",
          [...estimates(pooled), ...variances(pooled)],
          [0.7868, -2.2865, -0.54, 2.8162, 0.7183, 0.6344],
          TOLERANCE,
        ),
        ...beside("each experiment's variance", alone, [1.4099, 0.0896, 1.2584, 0.6161, 0.2618, 1.4988], TOLERANCE),
        ...beside(
          "model B",
          [...variances(seasonal), covariance(seasonal)],
          [0.5984, 1.0903, 0.9031, -0.1207],
          TOLERANCE,
        ),
      ];
    },
  },
  {
    name: "PQL on the epilepsy trial",
    data: ["epil"],
    run(table) {
      const run = (terms: string): Model => pql(`y ~ log(base / 4) * trt + log(age) + ${terms}`, table, "poisson");
      const plain = run("V4 + (1 | subject)");
      const slopes = run("I((2 * period - 5) / 10) + (I((2 * period - 5) / 10) | subject)");
      const both = sds(run("V4 + (1 | subject) + (1 | subject:period)")).sort((a, b) => b - a);
      return [
        ...beside(
          "intercepts",
          [...estimates(plain), ...sds(plain)],
          [-1.2429, 0.871, -0.917, 0.4684, -0.1598, 0.3319, 0.5235],
          TOLERANCE,
        ),
        ...beside("sd with a term for each row", both, [0.4802, 0.3515], TOLERANCE),
        ...beside("slopes", [...sds(slopes), covariance(slopes)], [0.5205, 0.7445, 0.0025], TOLERANCE),
      ];
    },
  },
  {
    name: "PQL's bias in 200 simulations",
    run: () =>
      [
        { trials: 1, variance: 0.68, beta: [-2.31, 0.93, -0.94, -0.42] },
        { trials: 8, variance: 0.9, beta: [-2.46, 0.98, -0.94, -0.48] },
      ].flatMap(({ trials, variance, beta }) => {
        const [own, ...coefficients] = meansOver(200, (replicate) => {
          const model = pql("cbind(y, trials - y) ~ t * x + (1 | g)", binomialClusters(trials, replicate), "binomial");
          return [...variances(model), ...estimates(model)];
        });
        return [
          ...beside(`${trials} trials, variance`, own, variance, 0.08),
          ...beside(`${trials} trials, coefficient`, coefficients, beta, 0.15),
        ];
      }),
  },
];
