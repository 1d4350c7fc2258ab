export { type Check, type CheckCode, type CheckOptions, checkModel, type ModelChecks } from "@glmm-select/inference";
