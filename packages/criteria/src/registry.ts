import { conditionalAicCriterion } from "./conditional.js";
import type { Criterion } from "./criterion.js";
import { aic, bic, correctedAic, extendedBic, groupBic, hybridBic, loadingsBic } from "./information.js";

const BY_NAME = {
  ebic: extendedBic,
  aic,
  aicc: correctedAic,
  bic,
  bich: hybridBic,
  "bic-groups": groupBic,
  "bic-loadings": loadingsBic,
  caic: () => conditionalAicCriterion("trace"),
  "caic-stein": () => conditionalAicCriterion("stein"),
};

export type CriterionName = keyof typeof BY_NAME;

/** The criteria that score a model from its own fit, by name. @internal */
export const CRITERIA: Readonly<Record<string, () => Criterion>> = BY_NAME;
