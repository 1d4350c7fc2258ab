// The classes of REML in the review of Maestrini, Hui and Welsh. The real-data figures are glmmTMB's, or recomputed in R.
import { createRandom, indices } from "@glmm-select/core";
import { type Data, type FitOptions, fit } from "glmm-select";
import type { Check } from "../check.js";
import { meanOf } from "../columns.js";
import { beside, errors, estimates, logistic, logLik, variances } from "../figures.js";

const EXTRA_COVARIATES = [0, 4, 10];

/** 50 clusters of 10 rows, with covariates of no effect that are constant within clusters. */
function scenario(family: string, extra: number, replicate: number): { formula: string; data: Data } {
  const random = createRandom(replicate, `reml/${family}/${extra}`);
  const isBinary = family === "binomial";
  const names = indices(extra).map((j) => `c${j}`);
  const data = indices(50).flatMap((g) => {
    const covariates = Object.fromEntries(names.map((name) => [name, random.normal()]));
    const [a, b] = isBinary
      ? [Math.SQRT1_2 * random.normal(), Math.SQRT1_2 * random.normal()]
      : [0.5 * random.normal(), 0];
    return indices(10, 1).map((j) => {
      const [x1, x2] = [(j - 5) / 4, Number(g >= 25)];
      const eta = 0.5 + a + (1 + b) * x1 - x2 - 0.5 * x1 * x2;
      return {
        g,
        x1,
        x2,
        ...covariates,
        y: isBinary ? random.binomial(1, logistic(eta)) : random.poisson(Math.exp(eta)),
      };
    });
  });
  return { formula: `y ~ ${["x1 * x2", ...names].join(" + ")} + (${isBinary ? "x1" : 1} | g)`, data };
}

const REPLICATES = 500;
const PAIRED_REPLICATES = 100;

/** The mean of `figure` over the replicates in which it is a number, and the count of the others. */
function meanWhereFitted(replicates: number, figure: (replicate: number) => number): [number, number] {
  const values = indices(replicates).map(figure).filter(Number.isFinite);
  return [meanOf(values), replicates - values.length];
}

/** A slow method is run on a few replicates, as a difference from the integrated likelihood, which varies far less. */
function simulation(
  family: string,
  name: string,
  options: FitOptions,
  expected: number[],
  tolerances: number[],
): Check {
  const truth = family === "binomial" ? 0.5 : 0.25;
  return {
    name: `Error of the variance in ${family} simulations: ${name}`,
    run: () =>
      EXTRA_COVARIATES.flatMap((extra, k) => {
        const errorOf = (own: FitOptions, replicate: number): number => {
          const { formula, data } = scenario(family, extra, replicate);
          const model = fit(formula, data, { family, ...own });
          return model.converged ? variances(model)[0] - truth : Number.NaN;
        };
        const quick = options.remlMethod ? { reml: true } : options;
        const [error, failed] = meanWhereFitted(REPLICATES, (replicate) => errorOf(quick, replicate));
        const [difference, alsoFailed] = options.remlMethod
          ? meanWhereFitted(PAIRED_REPLICATES, (replicate) => errorOf(options, replicate) - errorOf(quick, replicate))
          : [0, 0];
        const what = `scenario ${k + 1}, without ${failed + alsoFailed} fits that did not converge`;
        return [{ what, ours: error + difference, expected: expected[k], tolerance: tolerances[k] }];
      }),
  };
}

function intercepts(data: string, family: string, formula: string, restricted: number, expected: number[]): Check {
  const exact = { likelihood: "quadrature", nodes: 25 };
  const methods = [
    {},
    { reml: true },
    exact,
    { ...exact, reml: true, remlMethod: "modified-profile" },
    { ...exact, reml: true },
  ];
  return {
    name: `Laplace, integrated, exact, modified profile and Cox-Reid on ${data}`,
    data: [data],
    run(table) {
      const models = methods.map((options) => fit(formula, table, { family, ...options }));
      return [
        ...beside("variance", models.flatMap(variances), expected, 5e-4),
        ...beside("integrated log-likelihood", logLik(models[1]), restricted, 1e-3),
      ];
    },
  };
}

const [POISSON, BINARY] = [
  [0.015, 0.015, 0.025],
  [0.06, 0.06, 0.06],
];
const ON_GRID = { likelihood: "quadrature", nodes: 5, reml: true };

export const checks: readonly Check[] = [
  {
    name: "REML on the sleep study",
    data: ["sleepstudy"],
    run(table) {
      const [integrated, linearized] = ["integrated", "linearized"].map((remlMethod) =>
        fit("Reaction ~ Days + (Days | Subject)", table, { reml: true, remlMethod }),
      );
      return [
        ...beside("log-likelihood", logLik(integrated), -871.8141, 1e-3),
        ...beside("variance", variances(linearized), [612.1, 35.07], 0.035),
      ];
    },
  },
  {
    name: "REML on the salamanders",
    data: ["salamander_mating"],
    run(table) {
      const [joint, refitted] = ["integrated", "integrated-refit"].map((remlMethod) =>
        fit("mate ~ ws_female * ws_male + (1 | female) + (1 | male)", table, {
          family: "binomial",
          reml: true,
          remlMethod,
        }),
      );
      return [
        ...beside("variance", variances(joint), [1.2783, 1.131], 2e-3),
        ...beside("log-likelihood", logLik(joint), -210.3155, 2e-3),
        ...beside("coefficient", estimates(joint), [0.8511, -2.4838, -0.5889, 3.0547], 2e-3),
        ...beside("standard error", errors(joint), [0.3798, 0.4931, 0.4415, 0.5285], 2e-3),
        ...beside("refitted coefficient", estimates(refitted), [1.0273, -2.9592, -0.7167, 3.6564], 2e-3),
      ];
    },
  },
  intercepts(
    "crowder_seeds",
    "binomial",
    "cbind(r, n - r) ~ seed * extract + (1 | plate)",
    -56.5332,
    [0.055, 0.1009, 0.0558, 0.0968, 0.1029],
  ),
  intercepts(
    "epil",
    "poisson",
    "y ~ log(base / 4) * trt + log(age) + V4 + (1 | subject)",
    -672.3823,
    [0.2511, 0.2824, 0.2524, 0.2816, 0.2838],
  ),
  intercepts(
    "cbpp",
    "binomial",
    "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)",
    -93.1991,
    [0.4125, 0.4649, 0.4193, 0.4601, 0.4743],
  ),
  simulation("poisson", "ML", {}, [-0.015, -0.039, -0.07], POISSON),
  simulation("poisson", "integrated", { reml: true }, [-0.001, 0.005, 0.008], POISSON),
  simulation("binomial", "ML", {}, [-0.034, -0.121, -0.225], BINARY),
  simulation("binomial", "integrated", { reml: true }, [0.029, 0.049, 0.109], BINARY),
  simulation(
    "binomial",
    "modified profile",
    { ...ON_GRID, remlMethod: "modified-profile" },
    [0.053, 0.041, 0.048],
    BINARY,
  ),
  simulation(
    "binomial",
    "bias correction",
    { ...ON_GRID, remlMethod: "bias-correction" },
    [0.049, 0.022, -0.029],
    BINARY,
  ),
];
