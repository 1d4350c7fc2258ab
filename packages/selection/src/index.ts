export { type ConditionalAic, conditionalAic } from "./conditional-aic.js";
export { SEARCH_OPTIONS, SELECT_OPTION_TABLE, SELECT_OPTIONS, type SearchName, type SelectOptions } from "./options.js";
export { followSchedule, geometricGrid } from "./path/schedule.js";
export { bestOf } from "./path/walk.js";
export type { Scope, SearchTraits } from "./plan.js";
export { makePlan, type Plan } from "./plan.js";
export type {
  FenceRecord,
  MisfitRecord,
  PartChoice,
  PartFormulas,
  PathPoint,
  Posterior,
  SelectedModel,
  Selection,
  TermWeight,
  TriedModel,
} from "./record.js";
export { resolveScorer } from "./scoring/scorer.js";
export { select, selectWithin } from "./select.js";
export { buildSpace } from "./space/build.js";
export { createWriter } from "./space/formula.js";
export { preparedOf } from "./space/prepared.js";
export { createSizer } from "./space/size.js";
export { FIXED, type Space } from "./space/space.js";
export { coordinatesOf, membersWithout, type Support, supportOf } from "./space/support.js";
export { namedTerms } from "./space/terms.js";
export { choiceSections, describeChoice, inPart, partTexts } from "./summary.js";
