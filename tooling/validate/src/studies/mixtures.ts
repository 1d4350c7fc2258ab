// Du (2012), Komárek and Lesaffre (2008), Komárek and Komárková (2013), and Tsonaka, Verbeke and Lesaffre (2007).
import { createRandom, dot, indices, type Random, sum } from "@glmm-select/core";
import { cluster, dropout, fit, select } from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { beside, estimates, logistic, logLik, meansOver, sds } from "../figures.js";

type Row = Record<string, number | null>;

/** Each figure within `share` of its own scale. */
function within(
  what: string,
  ours: readonly number[],
  expected: readonly number[],
  scales: readonly number[],
  share: number,
): Comparison[] {
  return expected.flatMap((value, j) => beside(`${what} ${j + 1}`, ours[j], value, share * Math.abs(scales[j])));
}

function atLeast(what: string, ours: readonly number[], expected: readonly number[], least: number): Comparison[] {
  return expected.map((value, j) => ({
    what: `${what} ${j + 1}`,
    ours: ours[j],
    expected: value,
    tolerance: value - least,
    better: "higher",
  }));
}

/** Standard normals whose correlation halves with each step apart. */
function chained(count: number, random: Random): number[] {
  const result = [random.normal()];
  while (result.length < count) result.push(0.5 * result[result.length - 1] + Math.sqrt(0.75) * random.normal());
  return result;
}

const DU_CLASSES = [
  { beta: [2.5, 2], variance: 1.5, root: [3, 1.6, 1.2] },
  { beta: [-1, -1.5], variance: 0.5, root: [Math.sqrt(6), 2 / Math.sqrt(6), Math.sqrt(3 - 4 / 6)] },
];

/** For each class of Du's Model 1: true effects kept, null fixed and null random effects dropped, and the first error squared. */
function duRun(replicate: number): number[] {
  const random = createRandom(replicate, "latent classes");
  const rows = indices(200).flatMap((id) => {
    const { beta, variance, root } = DU_CLASSES[random.binomial(1, 0.5)];
    const [u, v] = [random.normal(), random.normal()];
    return indices(5).map(() => {
      const [x, z] = [chained(9, random), chained(3, random)];
      const y =
        dot(beta, x) + Math.sqrt(variance) * (root[0] * u + (root[1] * u + root[2] * v) * z[0] + random.normal());
      return {
        id,
        y,
        ...Object.fromEntries([...x.map((own, j) => [`x${j + 1}`, own]), ...z.map((own, j) => [`z${j + 1}`, own])]),
      };
    });
  });
  const formula = `y ~ 0 + ${indices(9, 1)
    .map((j) => `x${j}`)
    .join(" + ")} + (z1 + z2 + z3 | id)`;
  const { components } = select(formula, rows, { components: 2 });
  return components
    .toSorted((a, b) => b.fixed[0].estimate - a.fixed[0].estimate)
    .flatMap(({ fixed, random: own }, k) => {
      const terms = [...fixed.map(({ term }) => term), ...(own[0]?.terms ?? [])];
      const share = (names: readonly string[]): number =>
        (100 * names.filter((name) => terms.includes(name)).length) / names.length;
      const nulls = indices(7, 3).map((j) => `x${j}`);
      return [
        share(["x1", "x2", "(Intercept)", "z1"]),
        100 - share(nulls),
        100 - share(["z2", "z3"]),
        (fixed[0].estimate - DU_CLASSES[k].beta[0]) ** 2,
      ];
    });
}

/** As in Du's scleroderma analysis: 1,982 rows, and classes with 2 and 7 fixed effects and 3 random effects each. */
function likeScleroderma(): Row[] {
  const random = createRandom(1, "counting");
  const effects = indices(200).map(() => indices(3).map(random.normal));
  return indices(1982).map((row) => {
    const [id, x, z] = [row % 200, indices(8).map(random.normal), indices(2).map(random.normal)];
    const beta = id % 2 ? [3, -3] : [-2, 2, 2, 2, 2, 2, 2];
    const y = dot(beta, x) + dot(effects[id], [1, ...z]) + random.normal();
    return { id, y, z1: z[0], z2: z[1], ...Object.fromEntries(x.map((value, j) => [`x${j + 1}`, value])) };
  });
}

const MARKERS = [
  "gaussian: lbili ~ month + (month | id)",
  "poisson: platelet ~ month + (month | id)",
  "binomial: spiders ~ month + (1 | id)",
];

/** Means, standard deviations, and the correlations that are not zero, by pair. */
const PBC_CLUSTERS: readonly { mean: number[]; sd: number[]; pairs: Record<string, number> }[] = [
  { mean: [0, 0.01, 5, -0.005, -3], sd: [0.5, 0.01, 0.3, 0.003, 2], pairs: { 13: -0.3, 15: 0.3, 24: -0.2, 25: 0.1 } },
  {
    mean: [1, 0.01, 5, -0.02, -1],
    sd: [0.3, 0.01, 0.5, 0.005, 3],
    pairs: { 12: -0.2, 13: 0.1, 14: -0.1, 15: 0.2, 24: 0.3, 25: 0.1, 35: -0.2 },
  },
];

function misclassified(replicate: number): number[] {
  const random = createRandom(replicate, "clusters");
  const roots = PBC_CLUSTERS.map(({ pairs }) => {
    const root: number[][] = [];
    for (const a of indices(5)) {
      const row: number[] = [];
      for (const b of indices(a)) row.push(((pairs[`${b + 1}${a + 1}`] ?? 0) - dot(row, root[b])) / root[b][b]);
      root.push([...row, Math.sqrt(1 - dot(row, row))]);
    }
    return root;
  });
  const rows = indices(200).flatMap((id) => {
    const [k, u] = [Number(id >= 120), indices(5).map(random.normal)];
    const b = PBC_CLUSTERS[k].mean.map((mean, a) => mean + PBC_CLUSTERS[k].sd[a] * dot(roots[k][a], u));
    return [0, 6, 12, 24].map((month) => ({
      id,
      month,
      lbili: b[0] + b[1] * month + 0.3 * random.normal(),
      platelet: random.poisson(Math.exp(b[2] + b[3] * month)),
      spiders: random.binomial(1, logistic(b[4] + 0.05 * month)),
    }));
  });
  const { levels, likeliest } = cluster(MARKERS, rows, { components: 2, draws: 200, burnIn: 500, thin: 5 }).membership;
  const wrong = sum(levels.map((id, i) => Number(likeliest[i] !== Number(Number(id) >= 120)))) / 2;
  return [Math.min(wrong, 100 - wrong)];
}

function tsonakaRun(replicate: number, isBimodal: boolean): number[] {
  const random = createRandom(replicate, `dropout/${isBimodal}`);
  const rows = indices(50).flatMap((id): Row[] => {
    const [arm, b] = [
      id % 2,
      isBimodal ? 4 * random.binomial(1, 0.5) - 2 + 0.5 * random.normal() : 2 * random.normal(),
    ];
    return indices(5, 1).map((t) => {
      const y = -1.2 + 0.5 * t - 1.5 * arm * t + b + 0.5 * random.normal();
      return { id, arm, t, y: random.binomial(1, logistic(1.6 + 2.5 * arm - 0.5 * t + 0.7 * b)) ? y : null };
    });
  });
  const { sensitivity } = dropout("y ~ t + arm:t + (1 | id)", rows, {
    attendance: "~ arm + t",
    time: "t",
    widths: isBimodal ? [0.25] : [],
  });
  const { fixed, attendance, gamma, sigma, sd } = sensitivity[sensitivity.length - 1];
  return [fixed[1].estimate, fixed[2].estimate, attendance[1].estimate, gamma.estimate, sigma, sd[0]];
}

const PED_GAP =
  "mixAK's penalties, 36 and 76, are below the mean divergence that defines them, which R puts at 46 and 100. The deviances and the choice agree.";

export const checks: readonly Check[] = [
  {
    name: "Two latent classes in the Riesby trial",
    data: ["riesby"],
    run(table) {
      const formula = "depr_score ~ week + (1 | subject)";
      const model = fit(formula, table, { components: 2 });
      const ours = model.components.flatMap(({ weight, fixed, random, sigma }) => [
        weight,
        ...fixed.map(({ estimate }) => estimate),
        random[0].sd[0] ** 2,
        sigma ** 2,
      ]);
      const expected = [0.733, -4.398, -1.252, 29.75, 10.38, 0.267, -6.584, -4.434, 7.41, 14.9];
      const seeds = indices(20, 1).map((seed) => logLik(fit(formula, table, { components: 2, seed })));
      return [
        ...beside("log-likelihood, worst of 20 seeds", Math.min(...seeds), -752.4388, 1e-3),
        ...beside("log-likelihood of one class", logLik(fit(formula, table, { components: 1 })), -765.0498, 1e-3),
        ...within("parameter", ours, expected, expected, 0.01),
      ];
    },
  },
  {
    name: "Selection within two latent classes, 100 runs",
    run() {
      const means = meansOver(100, duRun);
      const pair = (j: number): number[] => [means[j], means[j + 4]];
      return [
        ...atLeast("true effects kept, %, class", pair(0), [100, 100], 99),
        ...atLeast("null fixed dropped, %, class", pair(1), [97.6, 100], 95),
        ...atLeast("null random dropped, %, class", pair(2), [100, 100], 95),
        ...within("squared error of the first coefficient, class", pair(3), [0.007, 0.002], [0.007, 0.002], 0.5),
      ];
    },
  },
  {
    name: "The parameters that the BIC counts",
    run() {
      const formula = "y ~ 0 + x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + (z1 + z2 | id)";
      const model = select(formula, likeScleroderma(), { components: 2 });
      const cost = (model.bic ?? Number.NaN) + 2 * logLik(model);
      return [
        ...beside("df", model.df, 24, 0),
        ...beside("BIC at Du's log-likelihood", cost + 2 * 825.39, 1832.98, 0.01),
      ];
    },
  },
  {
    name: "A smooth density of two effects in the epilepsy trial",
    data: ["epil"],
    run(table) {
      const formula = "y ~ I((period - 2.5)/5) + log(base/4) * trt + log(age) + (I((period - 2.5)/5) | subject)";
      const model = fit(formula, table, { family: "poisson", likelihood: "gaussian-mixture" });
      return [
        ...within(
          "coefficient",
          estimates(model).slice(1),
          [-0.275, 0.866, -0.995, 0.487, 0.371],
          [0.167, 0.137, 0.423, 0.361, 0.213],
          0.5,
        ),
        ...within("sd", sds(model), [0.543, 0.711], [0.075, 0.186], 1),
      ];
    },
  },
  {
    name: "Clusters of the PBC910 patients",
    data: ["pbc910"],
    run(table) {
      const { components, markers, membership, comparison, deviance, converged } = cluster(MARKERS, table);
      const [ids, events] = ["id", "event"]
        .map((name) => table.column(name))
        .map((column) => (column.kind === "numeric" ? [...column.values] : []));
      const died = indices(2).map(
        (k) =>
          sum(membership.levels.map((id, i) => (membership.likeliest[i] === k ? events[ids.indexOf(Number(id))] : 0))) /
          components[k].size,
      );
      const means = components.flatMap(({ effects }) => effects.map(({ estimate }) => estimate));
      return [
        ...beside("clusters chosen, and chains mixed", [components.length, Number(converged)], [2, 1], 0),
        ...within(
          "weight, slope and residual sd",
          [components[0].weight, markers[2].fixed[0].estimate, markers[0].sigma?.estimate ?? 0],
          [0.59, 0.0275, 0.3145],
          [0.064, 0.012, 0.01],
          0.5,
        ),
        ...within(
          "mean",
          means,
          [-0.218, 0.0045, 5.581, -0.0056, -4.38, 1.089, 0.0126, 5.454, -0.0083, -0.81],
          [0.062, 0.002, 0.039, 0.0012, 0.81, 0.144, 0.0039, 0.054, 0.0026, 0.39],
          0.5,
        ),
        ...beside("size of the first", components[0].size, 162, 8),
        ...beside("uncertain", membership.uncertain.filter(Boolean).length, 65, 12),
        ...beside("share with an event", died, [0.29, 0.72], 0.04),
        ...beside("mean deviance", deviance, 14088, 3),
        ...within(
          "PED",
          comparison.map(({ ped }) => ped),
          [14278, 14164, 14188],
          [8, 8, 20],
          1,
        ).map((row) => ({ ...row, gap: PED_GAP })),
        // By a separate program in R, from 500 pairs of other draws. Its standard errors are 0.8 and 1.3.
        ...within(
          "penalty, recomputed",
          comparison.map(({ ped, deviance: own }) => ped - own),
          [45.9, 99.5],
          [0.8, 1.3],
          4,
        ),
      ];
    },
  },
  {
    name: "Clusters of 200 simulated patients, 20 runs",
    run: () => [
      {
        what: "misclassified, %",
        ours: meansOver(20, misclassified)[0],
        expected: 5.8,
        tolerance: 2.2,
        better: "lower",
      },
    ],
  },
  {
    name: "Informative missingness, 200 runs of each density",
    run() {
      const tolerances = [0.02, 0.02, 0.15, 0.05, 0.02, 0.15];
      return [
        ...within(
          "normal",
          meansOver(200, (run) => tsonakaRun(run, false)),
          [0.5, -1.5, 2.6, 0.73, 0.49, 1.97],
          tolerances,
          1,
        ),
        ...within(
          "bimodal",
          meansOver(200, (run) => tsonakaRun(run, true)),
          [0.49, -1.5, 2.58, 0.73, 0.49, 2.1],
          tolerances,
          1,
        ),
      ];
    },
  },
];
