import { confidenceIntervals, type TestOptions, testFixed } from "@glmm-select/inference";
import { type Model, type TidyRow, tidy } from "@glmm-select/model";

export interface Coefficients {
  /** The name of the tests and intervals, for people. */
  readonly method: string;
  readonly rows: readonly TidyRow[];
}

const NAMES = {
  wald: "Wald",
  satterthwaite: "Satterthwaite",
  "kenward-roger": "Kenward-Roger",
  robust: "cluster-robust",
};

/** The coefficients with the tests that a summary prints, and the 95% intervals that agree with them. */
export function coefficientsOf(model: Model, options: TestOptions): Coefficients {
  const { test, fixed } = testFixed(model, options);
  const rows = tidy(model).filter(({ effect }) => effect === "fixed" || effect === "zero");
  if (test === "wald") return { method: NAMES[test], rows };
  const { intervals } = confidenceIntervals(model, { method: test });
  return { method: NAMES[test], rows: rows.map((row, j) => ({ ...row, ...intervals[j], ...fixed[j] })) };
}
