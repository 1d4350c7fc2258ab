// Chowdhury (1998), recomputed in R, beside the exact likelihoods.
import { adjustErrors, type FitOptions, fit, type Model } from "glmm-select";
import type { Check } from "../check.js";
import { beside, errors, estimates, logLik, variances, warns } from "../figures.js";

const TOLERANCE = 2e-3;
const PQL = { likelihood: "pql", reml: true };

/** The thesis fixes the first threshold at zero and has an intercept. */
function withIntercept({ fixed, vcov }: Model): number[] {
  const [first, second, ...slopes] = fixed;
  const gapError = vcov ? Math.sqrt(vcov[0][0] + vcov[1][1] - 2 * vcov[0][1]) : Number.NaN;
  return [
    ...[second.estimate - first.estimate, -first.estimate, ...slopes.map(({ estimate }) => estimate)],
    ...[gapError, ...[first, ...slopes].map(({ se }) => se ?? Number.NaN)],
  ];
}

/** Of the last two coefficients. */
function wald(model: Model): number {
  const [[a, b], v] = [estimates(model).slice(2), model.vcov ?? []];
  return (a * a * v[3][3] - 2 * a * b * v[2][3] + b * b * v[2][2]) / (v[2][2] * v[3][3] - v[2][3] ** 2);
}

export const checks: readonly Check[] = [
  {
    name: "Ordinal satisfaction with housing",
    data: ["brier_housing"],
    run(table) {
      const run = (terms: string, options: FitOptions = {}): Model =>
        fit(`personal ~ ${terms}`, table, { family: "ordinal", frequencies: "count", ...options });
      const full = "factor(community) + (1 | neighbourhood)";
      const grid = { likelihood: "quadrature", nodes: 15 };
      const [plain, quasi, exact, laplace] = [run("factor(community)"), run(full, PQL), run(full, grid), run(full)];
      const all = (model: Model): number[] => [...estimates(model), ...variances(model), logLik(model)];
      return [
        ...beside(
          "no random term",
          [...withIntercept(plain).slice(0, 4), 2 * (logLik(plain) - logLik(run("1")))],
          [2.676, -1.128, 1.191, 2.466, 11.78],
          TOLERANCE,
        ),
        ...beside(
          "PQL",
          withIntercept(quasi),
          [2.9339, -1.0514, 1.1395, 2.254, 0.4482, 0.5349, 0.5707, 0.801],
          TOLERANCE,
        ),
        ...beside("PQL's variance and Wald test", [...variances(quasi), wald(quasi)], [0.7934, 8.199], TOLERANCE),
        ...beside("PQL's variance by ML", variances(run(full, { likelihood: "pql" })), 0.6603, TOLERANCE),
        ...beside("quadrature", all(exact), [1.1534, 4.2018, 1.2299, 2.392, 0.842, -78.2902], TOLERANCE),
        ...beside("likelihood ratio", 2 * (logLik(exact) - logLik(run("(1 | neighbourhood)", grid))), 9.415, TOLERANCE),
        ...beside("Laplace", all(laplace), [1.1581, 4.1915, 1.2362, 2.3998, 0.7835, -78.4007], TOLERANCE),
      ];
    },
  },
  {
    name: "Matched sets of endometrial cancer",
    data: ["endometrial_matched"],
    run(table) {
      const run = (terms: string, options: FitOptions = {}): Model =>
        fit(`case ~ ${terms}`, table, { family: "conditional-logit", strata: "set", ...options });
      const all = (model: Model): number[] => [...estimates(model), ...errors(model), ...variances(model)];
      const alone = (name: string, options: FitOptions): Model => run(`${name} + (0 + ${name} | set)`, options);
      const exact = alone("hyper", { likelihood: "quadrature" });
      const flat = ["estrogen", "gall"].map((name) => alone(name, PQL));
      return [
        ...beside("no random term", all(run("hyper")), [0.412, 0.3044], TOLERANCE),
        ...beside("PQL", all(alone("hyper", PQL)), [0.3983, 0.3397, 1.1015], TOLERANCE),
        ...beside(
          "PQL with three exposures",
          all(run("gall + estrogen + hyper + (0 + hyper | set)", PQL)),
          [1.3797, 2.2865, -0.0771, 0.4542, 0.474, 0.4398, 3.093],
          TOLERANCE,
        ),
        ...beside(
          "PQL at a zero variance",
          [...flat.flatMap(estimates), ...flat.flatMap(variances)],
          [2.0738, 1.3061, 0, 0],
          TOLERANCE,
        ),
        ...beside("quadrature", [...estimates(exact), logLik(exact)], [0.456, -98.6462], TOLERANCE),
        ...beside("quadrature's variance", variances(exact), 17.7, 0.3),
      ];
    },
  },
  {
    name: "Errors of the seed germination trial, adjusted for a guessed variance",
    data: ["crowder_seeds"],
    run(table) {
      const formula = 'cbind(r, n - r) ~ I(seed == "O73") * extract + (1 | plate)';
      const { fixed } = adjustErrors(formula, table, { family: "binomial", variances: { plate: 0.096 } });
      const adjusted = fixed.map(({ se }) => se ?? Number.NaN);
      return beside("standard error", adjusted, [0.1892, 0.3059, 0.2679, 0.4267], 1e-4);
    },
  },
  {
    name: "Multinomial satisfaction with housing",
    data: ["brier_housing"],
    run(table) {
      const run = (terms: string, options: FitOptions): Model =>
        fit(`personal ~ ${terms} + (1 || neighbourhood)`, table, {
          family: "multinomial",
          frequencies: "count",
          ...options,
        });
      const all = (model: Model): number[] => [...estimates(model), ...variances(model), logLik(model)];
      return [
        ...beside("PQL", all(run("1", PQL)), [-0.2836, -2.0769, 0.8316, 1.3313], TOLERANCE),
        ...beside(
          "quadrature",
          all(run("1", { likelihood: "quadrature" })),
          [-0.3302, -2.7894, 1.1451, 2.7566, -82.7445],
          0.02,
        ),
        ...["pql", "quadrature"].flatMap((likelihood) =>
          beside(
            `${likelihood} warns of separation`,
            warns(run("factor(community)", { likelihood }), "separation"),
            1,
            0,
          ),
        ),
      ];
    },
  },
];
