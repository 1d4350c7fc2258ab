import { choose } from "@glmm-select/core";
import type { MethodName, SelectOptions } from "./options.js";

/** The random terms stay as written, and the criterion reads the penalized fits. */
const FIXED_LASSO: SelectOptions = { penalty: "lasso", lambdaRandom: 0, criterion: "bic", compare: "penalized" };
const PREDICTIVE_LASSO: SelectOptions = { penalty: "lasso", lambdaRandom: 0, criterion: "cv", hierarchy: false };
const ADAPTIVE_LASSO: SelectOptions = { ...PREDICTIVE_LASSO, penalty: "adaptive-lasso", pilot: "lasso" };
const JOINT: SelectOptions = { likelihood: "mcem", refit: false };

const METHODS: Readonly<Record<MethodName, SelectOptions>> = {
  // Hui, Müller and Welsh (2017)
  crepe: { ...JOINT, penalty: "crepe", covariance: "eigen", criterion: "bic-loadings", search: "backward" },
  // Ibrahim, Zhu, Garcia and Guo (2011)
  "cholesky-icq": {
    ...JOINT,
    penalty: "scad",
    covariance: "cholesky",
    rowWeights: "position",
    criterion: "icq",
    search: "two-stage",
    hierarchy: false,
  },
  // Heiling et al. (2024)
  "factor-mcem": {
    ...JOINT,
    penalty: "mcp",
    covariance: "factor",
    rowWeights: "slopes",
    criterion: "icq-rows",
    search: "two-stage",
    screen: 0.01,
  },
  // Schelldorfer, Bühlmann and van de Geer (2011)
  "lmm-lasso": { ...FIXED_LASSO, refit: false },
  // Oliveira, Schumacher and Lachos (2023), who also penalize the columns that have a random effect
  "em-lasso": { ...FIXED_LASSO, hierarchy: false },
  // Schelldorfer, Meier and Bühlmann (2014)
  "glmm-lasso": FIXED_LASSO,
  "glmm-lasso-threshold": { ...FIXED_LASSO, search: "threshold", compare: "refits" },
  lasso: PREDICTIVE_LASSO,
  // Every penalty here takes a factor or a basis as one orthonormal block.
  "group-lasso": PREDICTIVE_LASSO,
  "adaptive-lasso": ADAPTIVE_LASSO,
  "multi-step-lasso": { ...ADAPTIVE_LASSO, stages: 3 },
  "relaxed-lasso": { ...PREDICTIVE_LASSO, relax: true },
  // Lai, Huang and Lee (2012)
  additive: { search: "additive", penalty: "adaptive-lasso", criterion: "cbic", covariance: "diagonal", refit: false },
  // After Yi and Tang (2022)
  "spike-slab": { search: "spike-slab" },
  // Jiang (2007), and Jiang, Nguyen and Rao (2009)
  fence: { search: "fence" },
  "adaptive-fence": { search: "adaptive-fence" },
};

/** `options` on top of those of their method. */
export function withMethod(options: SelectOptions): SelectOptions {
  if (options.method === undefined) return options;
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...choose("method", options.method, METHODS), ...Object.fromEntries(given) };
}
