export { adaptiveLasso, crepe } from "./adaptive.js";
export { checkPenalty } from "./check.js";
export { definePenalty, type Penalty, type PenaltyDefinition } from "./penalty.js";
export type { PenaltyName } from "./registry.js";
export { PENALTY_NAMES, resolvePenalty } from "./registry.js";
export { elasticNet, lasso, mcp, type PenaltyShape, scad } from "./standard.js";
