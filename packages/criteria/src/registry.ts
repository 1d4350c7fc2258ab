import { choose, GlmmError } from "@glmm-select/core";
import type { Criterion } from "./criterion.js";
import { aic, bic, extendedBic, hybridBic } from "./information.js";

const CRITERIA: Readonly<Record<string, () => Criterion>> = { ebic: extendedBic, aic, bic, bich: hybridBic };

/** The criterion that the option `criterion` asks for. */
export function resolveCriterion(criterion: string | Criterion = "ebic"): Criterion {
  if (typeof criterion === "string") return choose("criterion", criterion, CRITERIA)();
  if (typeof criterion?.cost === "function") return criterion;
  throw new GlmmError("invalid-option", "The criterion is not a name or a criterion.", "Give { name, cost(size) }.");
}
