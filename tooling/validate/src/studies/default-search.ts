import type { Check } from "../check.js";
import { selectionCheck } from "../selection-study.js";

const RUNS = {
  "factor-25": 20,
  "factor-100": 20,
  "factor-500": 8,
  "crepe-gaussian": 100,
  "crepe-binomial": 60,
  ibrahim: 100,
};

export const checks: readonly Check[] = Object.entries(RUNS).map(([design, runs]) =>
  selectionCheck("default search", design, runs, {}),
);
