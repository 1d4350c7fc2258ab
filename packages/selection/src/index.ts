export { type ConditionalAic, conditionalAic } from "./conditional-aic.js";
export { SELECT_OPTIONS, type SearchName, type SelectOptions } from "./options.js";
export type { FenceRecord, PathPoint, Posterior, SelectedModel, Selection, TriedModel } from "./record.js";
export { select } from "./select.js";
export { namedTerms } from "./space/terms.js";
export { describeChoice } from "./summary.js";
