import { choose } from "@glmm-select/core";
import { aic, CRITERIA, type Criterion, defineCriterion, loadingsBic, robustExtendedBic } from "@glmm-select/criteria";
import { CONDITIONAL_BIC } from "../additive/effective-size.js";

/** A criterion, and where its deviance comes from: the model's own fit, a pilot fit's effects, or held-out groups. */
export interface Scorer {
  readonly criterion: Criterion;
  readonly deviance: "own" | "expected" | "held-out";
  /** Whether it reads each term's information and the misfit, which the search must then measure. */
  readonly isRobust?: boolean;
}

const SCORERS: Readonly<Record<string, () => Scorer>> = {
  ...Object.fromEntries(
    Object.entries(CRITERIA).map(([name, build]) => [name, (): Scorer => ({ criterion: build(), deviance: "own" })]),
  ),
  "robust-ebic": () => ({ criterion: robustExtendedBic(), deviance: "own", isRobust: true }),
  icq: () => ({ criterion: { ...loadingsBic(), name: "icq" }, deviance: "expected" }),
  "icq-rows": () => ({
    criterion: { name: "icq-rows", cost: (size) => loadingsBic().cost({ ...size, groups: size.rows }) },
    deviance: "expected",
  }),
  cv: () => ({ criterion: { ...aic(), name: "cv" }, deviance: "held-out" }),
  cbic: () => ({ criterion: CONDITIONAL_BIC, deviance: "own" }),
};

/** @internal */
export function resolveScorer(criterion: string | Criterion = "ebic"): Scorer {
  if (typeof criterion !== "string") return { criterion: defineCriterion({ ...criterion }), deviance: "own" };
  return choose("criterion", criterion, SCORERS)();
}
