export { dataOf, rememberData } from "./data.js";
export { rowLogDensities } from "./density.js";
export { type FittedRows, fittedRows } from "./fitted-rows.js";
export { quantileResidual } from "./quantile.js";
export { repeatsOf } from "./repeats.js";
export { excessOf, GroupedScores, rowSpread, type Spread } from "./spread.js";
