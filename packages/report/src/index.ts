export type { Figure } from "./figure.js";
export { type ReportOptions, renderPlots, renderReport } from "./render.js";
