export type { MaximizeOptions, Maximum } from "./ascend.js";
export { maximize } from "./maximize.js";
export { type BlockPenalty, blockCosts, blockNorm, type Objective, type PenalizedBlock } from "./objective.js";
export { positiveDefinite } from "./quasi-newton.js";
