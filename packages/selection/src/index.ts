export { SELECT_OPTIONS, type SelectOptions } from "./options.js";
export type { PathPoint, SelectedModel, Selection, TriedModel } from "./record.js";
export { select } from "./select.js";
export { summary } from "./summary.js";
