// Knudson (2016), Booth and Hobert (1999), and whether the stated Monte Carlo errors are the true ones.
import type { Table } from "@glmm-select/core";
import { fit } from "glmm-select";
import type { Check, Comparison } from "../check.js";
import { beside, diagnostic, errors, estimates, logLik, meansOver, variances, warns } from "../figures.js";

const BOOTH_HOBERT = "y ~ 0 + x + (1 | cluster)";
const TOENAIL = "outcome ~ treatment * time + (1 | patientID)";
const SALAMANDER = "mate ~ 0 + cross + (1 | female) + (1 | male)";
const RADISH = "flowers ~ site * region + (1 | block) + (1 | pop)";
const binomial = { family: "binomial" };
const SEEDS = 40;

/** Errors against quadrature in units of the stated error. Sixteen batches estimate it, so they follow t on 15 df. */
function calibration(formula: string, table: Table): Comparison[] {
  const exact = fit(formula, table, { ...binomial, likelihood: "quadrature", nodes: 95 });
  let largest = 0;
  const squares = meansOver(SEEDS, (seed) => {
    const model = fit(formula, table, { ...binomial, likelihood: "mcem", seed });
    const scores = model.fixed.map(
      ({ estimate, monteCarloError = 0 }, j) => (estimate - exact.fixed[j].estimate) / monteCarloError,
    );
    largest = Math.max(
      largest,
      ...model.fixed.map(({ estimate }, j) => Math.abs(estimate - estimates(exact)[j]) / errors(exact)[j]),
    );
    return [(logLik(model) - logLik(exact)) / diagnostic(model, "logLikError"), ...scores].map((z) => z * z);
  });
  const [own, ...coefficients] = squares.map(Math.sqrt);
  return [
    ...beside("rms of error / stated error, log-likelihood", own, 1.07, 0.45),
    ...beside(
      "rms of error / stated error, coefficient",
      coefficients,
      coefficients.map(() => 1.07),
      0.45,
    ),
    { what: "largest error / standard error", ours: largest, expected: 0.03, tolerance: 0, better: "lower" },
  ];
}

export const checks: readonly Check[] = [
  {
    against: "our quadrature",
    name: "MCEM against quadrature on toenail",
    data: ["toenail"],
    run: (table) => calibration(TOENAIL, table),
  },
  {
    against: "our quadrature",
    name: "MCEM against quadrature on Booth-Hobert",
    data: ["booth_hobert"],
    run: (table) => calibration(BOOTH_HOBERT, table),
  },
  ...["moving", "fixed"].flatMap((sampler): Check[] => [
    {
      name: `MCLA with ${sampler} draws on Booth-Hobert`,
      data: ["booth_hobert"],
      run(table) {
        const model = fit(BOOTH_HOBERT, table, { ...binomial, likelihood: "mcla", sampler });
        return [
          ...beside("coefficient", estimates(model), 6.1322, 4 * (model.fixed[0].monteCarloError ?? 0)),
          ...beside("variance", variances(model), 1.7665, 4 * 1.5975 * diagnostic(model, "relativeError")),
          ...beside("standard error", errors(model), 1.3423, 0.01),
          ...beside("log-likelihood", logLik(model), -44.0563, 0.03),
        ];
      },
    },
    {
      name: `MCLA with 30,000 ${sampler} draws on the salamanders`,
      data: ["salamander_mating"],
      run(table) {
        const model = fit(SALAMANDER, table, { ...binomial, likelihood: "mcla", sampler, draws: 30000 });
        return [
          ...beside("coefficient", estimates(model), [1.022, 0.324, -1.942, 0.998], 0.025),
          ...beside("standard error", errors(model), [0.414, 0.395, 0.47, 0.412], 0.04),
          ...beside("variance", variances(model), [1.384, 1.249], 0.05),
          ...beside("log-likelihood", logLik(model), -207.597, 0.06),
          ...beside("independent integrals", diagnostic(model, "integrals"), 6, 0),
        ];
      },
    },
  ]),
  {
    name: "MCEM on the salamanders, against Booth and Hobert's",
    data: ["salamander_mating"],
    run(table) {
      const model = fit(SALAMANDER, table, { ...binomial, likelihood: "mcem" });
      return [
        ...beside("coefficient", estimates(model), [1.03, 0.32, -1.95, 0.99], 0.025),
        ...beside("variance", variances(model), [1.4, 1.25], 0.05),
      ];
    },
  },
  {
    name: "MCLA on the radishes, whose counts pin the effects",
    data: ["radish_flowers"],
    run(table) {
      const options = { family: "poisson", likelihood: "mcla" };
      const model = fit(RADISH, table, { ...options, draws: 400 });
      const ratios = [0.3241, 0.4492, 0.0915, 0.0123, 0.5042, 0.01241].map(
        (value, j) => [...errors(model), ...variances(model)][j] / value,
      );
      const fixed = fit(RADISH, table, { ...options, sampler: "fixed" });
      return [
        ...beside("coefficient", estimates(model), [5.9164, 0.2624, -0.4113, 0.507], 0.01),
        ...beside("log-likelihood", logLik(model), -57642.614, 0.01),
        ...beside(
          "standard error or variance over the published",
          ratios,
          ratios.map(() => 1),
          0.02,
        ),
        ...beside("fixed draws warn of their effective sample", warns(fixed, "small-effective-sample"), 1, 0),
      ];
    },
  },
];
