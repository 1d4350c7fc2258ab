export type { Figure } from "./figure.js";
export { type ReportOptions, renderReport } from "./page.js";
export { renderPlots } from "./plots/all.js";
