import type { Check } from "../check.js";
import { PUBLISHED, selectionCheck } from "../selection-study.js";

export const checks: readonly Check[] = Object.keys(PUBLISHED).map((design) =>
  selectionCheck("default search", design, 20, {}),
);
