export { definePenalty, type Penalty, type PenaltyDefinition } from "./penalty.js";
export { type PenaltyShape, resolvePenalty } from "./registry.js";
export { elasticNet, lasso, mcp, scad } from "./standard.js";
