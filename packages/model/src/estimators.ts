export { type Curve, curves } from "./curves.js";
export { importance, isHashed, mapCount, type TokenImportance, withMap } from "./hashed.js";
export { type WeightedRows, weightedRows } from "./weighted.js";
