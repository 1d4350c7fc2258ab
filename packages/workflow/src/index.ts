export { fit } from "./fit.js";
export type { Rival } from "./rivals/contest.js";
export type { WholeSelectOptions, WhollySelectedModel } from "./select.js";
export { rivalryOf, select } from "./select.js";
export { type SummaryOptions, summary, summarySections } from "./summary.js";
