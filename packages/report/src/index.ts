export type { Figure } from "./figure.js";
export { renderGraphReport } from "./graph-page.js";
export * from "./mixtures/index.js";
export { type ReportOptions, renderReport } from "./page.js";
export { renderPlots } from "./plots/all.js";
