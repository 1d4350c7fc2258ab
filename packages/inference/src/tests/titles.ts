import type { TestName } from "./reference.js";

/** Each test as a sentence names it. @internal */
export const TEST_TITLES: Readonly<Record<TestName, string>> = {
  wald: "Wald's method",
  satterthwaite: "Satterthwaite's method",
  "kenward-roger": "Kenward and Roger's method",
  robust: "cluster-robust errors",
};
