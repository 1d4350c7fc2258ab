import type { Warning } from "@glmm-select/core";
import { dispersionWarnings, misfitWarnings } from "@glmm-select/inference";
import { extendModel, type Model } from "@glmm-select/model";

function withWarnings<M extends Model>(model: M, found: readonly Warning[]): M {
  const added = found.filter(({ code }) => !model.warnings.some((known) => known.code === code));
  return added.length > 0 ? extendModel(model, { warnings: [...model.warnings, ...added] }) : model;
}

/** A selected model, with what the checks of its fit find among its warnings. */
export function withChecks<M extends Model>(model: M): M {
  return withWarnings(model, misfitWarnings(model));
}

/** A fitted model, with a warning if its response is overdispersed. */
export function withDispersionCheck<M extends Model>(model: M): M {
  return withWarnings(model, dispersionWarnings(model));
}
