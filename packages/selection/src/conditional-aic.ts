import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type ConditionalFit, type ConditionalForm, conditionalFit } from "@glmm-select/criteria";
import { withWorkspace } from "@glmm-select/linalg";
import { type Model, prepare, stateOf } from "@glmm-select/model";

/** The conditional AIC of a model, and the parts that make it. */
export interface ConditionalAic extends ConditionalFit {
  /** -2 logLik + 2 df */
  readonly caic: number;
  /** How `df` was counted: "trace", "hat" or "stein". */
  readonly form: ConditionalForm;
}

/** How well a model predicts new responses in the groups that it has seen. Smaller is better. */
export function conditionalAic(model: Model, options: { readonly form?: ConditionalForm } = {}): ConditionalAic {
  refuseUnknownOptions("conditionalAic", options, ["form"]);
  const { form = "trace" } = options;
  const { design, settings, estimate } = stateOf(model).origin ?? {};
  if (!design || !settings || !estimate || estimate.mixture) {
    const cause = "The conditional AIC needs the rows of an unpenalized fit with normal random effects.";
    throw new GlmmError("unsupported", cause, "Fit the model's formula with fit, and pass that.");
  }
  const result = withWorkspace(() =>
    conditionalFit(prepare(design, settings).problem, estimate.parameters, form, model.reml),
  );
  return { caic: 2 * (result.df - result.logLik), form, ...result };
}
