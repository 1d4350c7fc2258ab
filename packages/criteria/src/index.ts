export { type ConditionalFit, type ConditionalForm, conditionalFit } from "./conditional.js";
export {
  type BlockSize,
  type Choice,
  type Criterion,
  defineCriterion,
  type Information,
  type ModelSize,
  type TermInformation,
} from "./criterion.js";
export { aic, bic, extendedBic, groupBic, hybridBic, loadingsBic } from "./information.js";
export type { CriterionName } from "./registry.js";
export { CRITERIA } from "./registry.js";
export { robustExtendedBic } from "./robust.js";
