export { type FittedOptions, fitted, type ResidualOptions, residuals } from "./fitted.js";
export { levelOf, oneOf } from "./options.js";
export { type PredictOptions, predict } from "./predict.js";
export { asNewGroups } from "./predictor.js";
export { type ProbabilityOptions, predictProbabilities } from "./probabilities.js";
export * from "./residuals/index.js";
export { categoryScores, parametersByRow, requireDispersion } from "./response.js";
export { type SimulateOptions, simulate } from "./simulate.js";
export { type TidyOptions, type TidyRow, tidy } from "./tidy.js";
