export { CHECK_OPTIONS, type CheckOptions, checkModel, dispersionWarnings, misfitWarnings } from "./check-model.js";
export type { Check, CheckCode, ModelChecks, Remedy } from "./verdict.js";
