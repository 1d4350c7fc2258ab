// Aitkin (1999) and Saab (2013). The fits with a free number of points were recomputed in R.
import { createRandom, indices, sum } from "@glmm-select/core";
import { type Data, fit, type Model, randomEffects } from "glmm-select";
import type { Check } from "../check.js";
import { beside, diagnostic, errors, estimates, logistic, logLik, meansOver, sds } from "../figures.js";

const npml = (formula: string, data: Data, points?: number, family = "binomial"): Model =>
  fit(formula, data, { family, likelihood: "npml", points });
const masses = ({ classes = [] }: Model): number[] => classes.map(({ mass }) => mass);
const locations = (model: Model): number[] =>
  (model.classes ?? []).flatMap(({ mean }) => mean.map((value, j) => value + estimates(model)[j]));
const blockerDeviance = (model: Model): number => -2 * logLik(model) - 217.431;

/** Saab's second Bernoulli sample, and its log-likelihood at the truth. */
function bernoulliSample(replicate: number): { rows: Record<string, number>[]; truth: number } {
  const random = createRandom(replicate, "npml");
  const classes = [
    [0.5, -1],
    [0, 1],
  ];
  let truth = 0;
  const rows = indices(100).flatMap((g) => {
    const s = g < 50 ? -2 : 2;
    const chance = ([a, b]: number[], t: number): number => logistic(a + b * s + t);
    const own = classes[random.binomial(1, 0.5)];
    const cluster = [-1, -0.5, 0, 0.5, 1].map((t) => ({ g, s, t, y: random.binomial(1, chance(own, t)) }));
    const given = classes.map((point) =>
      cluster.reduce((all, { t, y }) => all * Math.abs(1 - y - chance(point, t)), 1),
    );
    truth += Math.log(sum(given) / 2);
    return cluster;
  });
  return { rows, truth };
}

export const checks: readonly Check[] = [
  {
    name: "NPML on the beta-blocker trials",
    data: ["betablocker"],
    run(table) {
      const formula = "cbind(deaths, total - deaths) ~ treat + (1 | center)";
      const given = indices(5, 1).map((points) => npml(formula, table, points));
      const free = npml(formula, table);
      return [
        ...beside("deviance with points:", given.map(blockerDeviance), [305.76, 145.23, 101.29, 94.08, 92.34], 0.01),
        ...beside("location", locations(given[2]), [-2.834, -2.25, -1.61], 0.002),
        ...beside("mass", masses(given[2]), [0.239, 0.512, 0.249], 0.002),
        ...beside(
          "treatment and its standard error",
          [estimates(given[2])[1], errors(given[2])[1]],
          [-0.258, 0.05],
          0.002,
        ),
        ...beside("free deviance", blockerDeviance(free), 91.204, 0.02),
        ...beside(
          "free treatment, sd and points",
          [estimates(free)[1], ...sds(free), masses(free).length],
          [-0.26, 0.489, 7],
          0.002,
        ),
        ...beside("largest gradient", diagnostic(free, "maxGradient"), 0, 1e-3),
      ];
    },
  },
  {
    name: "NPML with a random slope on the beta-blocker trials",
    data: ["betablocker"],
    run(table) {
      const [three, free] = [3, undefined].map((points) =>
        npml("cbind(deaths, total - deaths) ~ treat + (treat | center)", table, points),
      );
      return [
        ...beside("deviance with 3 points", blockerDeviance(three), 99.19, 0.01),
        ...beside("location", locations(three), [-2.916, -0.081, -2.248, -0.263, -1.58, -0.325], 0.002),
        ...beside("mass", masses(three), [0.24, 0.511, 0.249], 0.002),
        ...beside("largest gradient", diagnostic(three, "maxGradient"), 91, 1),
        ...beside("free deviance", blockerDeviance(free), 79.327, 0.02),
        ...beside(
          "free means, sds and points",
          [...estimates(free), ...sds(free), masses(free).length],
          [-2.225, -0.231, 0.517, 0.214, 8],
          0.01,
        ),
      ];
    },
  },
  {
    name: "NPML on Missouri lung cancer",
    data: ["missouri"],
    run(table) {
      const response = "cbind(deaths, size - deaths)";
      const saturated = logLik(fit(`${response} ~ factor(city)`, table, { family: "binomial" }));
      const models = [1, 2, undefined].map((points) => npml(`${response} ~ (1 | city)`, table, points));
      const [one, two, free] = models.map((model) => 2 * (saturated - logLik(model)));
      // With two points, a city's posterior mean tells its chance of the upper one.
      const [low, high] = locations(models[1]);
      const { modes } = randomEffects(models[1])[0];
      const upper = [0, 81, 82, 83].map((city) => (estimates(models[1])[0] + modes[city][0] - low) / (high - low));
      const rates = upper.map((chance) => 1e4 * (chance * logistic(high) + (1 - chance) * logistic(low)));
      return [
        ...beside("deviance", [one, two], [176.18, 93.1], 0.01),
        ...beside("free deviance", free, 92.336, 0.005),
        ...beside(
          "locations and upper mass",
          [...locations(models[1]), masses(models[1])[1]],
          [-4.836, -4.217, 0.155],
          0.003,
        ),
        ...beside("rate per 10,000", rates, [79, 120, 142, 145], 1),
        ...beside("chance of the upper class", upper, [0.001, 0.619, 0.949, 1], 0.006),
      ];
    },
  },
  {
    name: "NPML on Muscatine obesity",
    data: ["muscatine8"],
    run(table) {
      const terms = ["1", "I((age - 10) / 2)", "I((age - 10) / 2) + I(3 * ((age - 10) / 2)^2 - 2)"];
      const [none, linear, quadratic] = terms.map((fixed) => npml(`obese ~ ${fixed} + (1 | id)`, table));
      const slope = estimates(linear)[1];
      return [
        ...beside("-2 log-likelihood", [-2 * logLik(quadratic), -2 * logLik(linear)], [1897.27, 1898.5], 0.02),
        ...beside("coefficient", [...estimates(quadratic).slice(1), slope], [0.507, -0.065, 0.507], 0.003),
        ...beside(
          "standard error from the deviance",
          slope / Math.sqrt(2 * (logLik(linear) - logLik(none))),
          0.105,
          0.001,
        ),
      ];
    },
  },
  {
    name: "NPML with a random slope on the epilepsy trial",
    data: ["epil"],
    run(table) {
      const model = npml("y ~ V4 + period + (period | subject)", table, undefined, "poisson");
      return [
        { what: "log-likelihood", ours: logLik(model), expected: -663.04, tolerance: 0, better: "higher" },
        ...beside("V4", estimates(model)[1], -0.145, 0.002),
      ];
    },
  },
  {
    name: "NPML in 200 Bernoulli simulations",
    run() {
      const [value, beta, gain, converged] = meansOver(200, (replicate) => {
        const { rows, truth } = bernoulliSample(replicate);
        const model = npml("y ~ t + s + (s | g)", rows);
        return [logLik(model), estimates(model)[1], logLik(model) - truth, Number(model.converged)];
      });
      return [
        ...beside("log-likelihood", value, -247.25, 3),
        ...beside("coefficient", beta, 1.03, 0.05),
        ...beside("gain over the truth", gain, 4.2, 0.6),
        ...beside("share converged", converged, 1, 0),
      ];
    },
  },
  {
    against: "the identity",
    name: "NPML's identities",
    data: ["salamanders"],
    run(counts) {
      const { rows } = bernoulliSample(0);
      const halves = [-2, 2].map((s) =>
        logLik(
          npml(
            "y ~ offset(t) + (1 | g)",
            rows.filter((row) => row.s === s),
          ),
        ),
      );
      const hurdle = { family: "hurdle-poisson", zeroFormula: "~ mined" };
      const single = fit("count ~ mined + (1 | site)", counts, { ...hurdle, likelihood: "npml", points: 1 });
      return [
        ...beside(
          "a slope on two values, against the two halves",
          logLik(npml("y ~ offset(t) + s + (s | g)", rows)),
          sum(halves),
          0.01,
        ),
        ...beside(
          "a hurdle on one point, against no random term",
          logLik(single),
          logLik(fit("count ~ mined", counts, hurdle)),
          1e-6,
        ),
      ];
    },
  },
];
