export { fit } from "./fit.js";
export { select } from "./select.js";
export { type SummaryOptions, summary, summarySections } from "./summary.js";
