// Jiang (2007), sections 2.4.2 and 4.5.6, and the adaptive fence.
import { createRandom, indices, type Random } from "@glmm-select/core";
import { fit, gaussian, type Model, select } from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { meanOf, numbersIn } from "../columns.js";

const termsOf = ({ fixed }: Model): string => fixed.map(({ term }) => term).join();
const normals = (count: number, random: Random): number[] => indices(count).map(() => random.normal());

function shareRight(
  what: string,
  runs: number,
  expected: number,
  tolerance: number,
  isRight: (random: Random, seed: number) => boolean,
): Comparison {
  return {
    what,
    expected,
    tolerance,
    ours: meanOf(indices(runs, 1).map((seed) => Number(isRight(createRandom(seed, what), seed)))),
  };
}

/** A response on four standard normal covariates, and the terms that it truly has. */
function regression(
  slopes: readonly number[],
  noise: readonly number[],
  random: Random,
): { data: Record<string, number[]>; truth: string } {
  const x = slopes.map(() => normals(noise.length, random));
  const y = noise.map((error, i) => slopes.reduce((total, slope, j) => total + slope * x[j][i], 2 + error));
  const truth = ["(Intercept)", ...slopes.flatMap((slope, j) => (slope ? [`x${j}`] : []))].join();
  return { data: { y, ...Object.fromEntries(x.map((column, j) => [`x${j}`, column])) }, truth };
}

function clusteredBinary(b0: number, b1: number, expected: number): Comparison {
  return shareRight(`truth (${b0}, ${b1})`, 200, expected, 0.08, (random, seed) => {
    const effects = normals(100, random);
    const g = indices(400).map((i) => i >> 2);
    const x = g.map((k) => Number(k >= 50));
    const y = g.map((k, i) => random.binomial(1, 1 / (1 + Math.exp(-b0 - b1 * x[i] - effects[k]))));
    const among = ["one + x + (1 | g)", "one + (1 | g)", "(1 | g)"];
    const model = select(
      "y ~ 0 + one + x + (1 | g)",
      { y, x, g, one: g.map(() => 1) },
      { family: "binomial", method: "fence", among, seed },
    );
    return termsOf(model) === [b0 && "one", b1 && "x"].filter(Boolean).join();
  });
}

function gic(criterion: string, expected: number): Comparison {
  return shareRight(`GIC as ${criterion}`, 1000, expected, 0.04, (random) => {
    const effects = normals(50, random);
    const { data, truth } = regression(
      [0, 0, 4, 0],
      indices(250).map((i) => effects[i % 50] + random.normal()),
      random,
    );
    const sigma = fit("y ~ .", data, { reml: true }).sigma ?? 1;
    return termsOf(select("y ~ .", data, { family: gaussian({ sigma }), search: "all", criterion })) === truth;
  });
}

function peakOf(model: ReturnType<typeof select>): number {
  const { width, stability = [] } = model.selection.fence ?? {};
  return stability.find((point) => point.width === width)?.share ?? Number.NaN;
}

export const checks: readonly Check[] = [
  {
    name: "adaptive fence, kidney grafts",
    data: ["kidneygraft"],
    run(table) {
      const powers = ["x", "I(x^2)", "I(x^3)", "I(x^4)"];
      const among = indices(5).map((degree) => ["1", ...powers.slice(0, degree), "(1 | hospital)"].join(" + "));
      const data = {
        ...Object.fromEntries(["y", "x", "hospital"].map((name) => [name, numbersIn(table, name)])),
        v: numbersIn(table, "sd").map((sd) => sd * sd),
      };
      const model = select(`y ~ ${among[4]}`, data, {
        method: "adaptive-fence",
        among,
        replicates: 1000,
        residualVariance: "v",
      });
      return [
        { what: "degree", ours: model.fixed.length - 1, expected: 3, tolerance: 0 },
        { what: "logLik", ours: model.logLik ?? 0, expected: 41.2657, tolerance: 0.002 },
        { what: "peak share", ours: peakOf(model), expected: 0.84, tolerance: 0.05 },
        { what: "width", ours: model.selection.fence?.width ?? 0, expected: 2.5, tolerance: 1 },
      ];
    },
  },
  {
    name: "adaptive fence, soybeans",
    data: ["cornsoybean"],
    run(table) {
      const column = (name: string): Float64Array => numbersIn(table, name).filter((_, row) => row !== 32);
      const data = {
        y: column("SoyBeansHec"),
        County: column("County"),
        corn: column("CornPix"),
        soy: column("SoyBeansPix"),
      };
      const terms = ["corn", "soy", "I(corn^2)", "I(soy^2)", "I(corn * soy)"];
      const among = indices(32).map((bits) =>
        ["1", ...terms.filter((_, j) => bits & (1 << j)), "(1 | County)"].join(" + "),
      );
      const model = select(`y ~ ${among[31]}`, data, { method: "adaptive-fence", among, replicates: 1000 });
      return [
        { what: "only soybean pixels", ours: Number(termsOf(model) === "(Intercept),soy"), expected: 1, tolerance: 0 },
        { what: "logLik", ours: model.logLik ?? 0, expected: -153.1151, tolerance: 0.002 },
        { what: "peak share", ours: peakOf(model), expected: 0.98, tolerance: 0.05 },
      ];
    },
  },
  {
    name: "adaptive fence, share of 100 regressions exactly right",
    run: () =>
      [
        [0, 0, 0, 0],
        [2, 0.6, 0, 0],
        [2, 1, 0.6, 0.6],
      ].map((slopes) => ({
        ...shareRight(`slopes ${slopes}`, 100, 0.85, 0, (random, seed) => {
          const { data, truth } = regression(slopes, normals(100, random), random);
          return termsOf(select("y ~ .", data, { method: "adaptive-fence", seed })) === truth;
        }),
        better: "higher" as const,
      })),
  },
  {
    name: "plain fence, Table 4.5",
    run: () => [clusteredBinary(-0.5, 1, 0.94), clusteredBinary(-0.5, 0, 0.88), clusteredBinary(0, 0, 0.91)],
  },
  { name: "GIC, Table 2.2", run: () => [gic("aic", 0.59), gic("bic", 0.94)] },
];
