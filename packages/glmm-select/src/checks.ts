export {
  type Check,
  type CheckCode,
  type CheckOptions,
  checkModel,
  type ModelChecks,
  type Remedy,
} from "@glmm-select/inference";
