import { checkValues, GlmmError, type OptionsOf, type Suggested } from "@glmm-select/core";
import type { Family, FamilyName } from "@glmm-select/families";
import type { Data } from "@glmm-select/formula";
import { type ClassOptions, type LatentClassModel, select as selectPopulations } from "@glmm-select/mixtures";
import { type FittedModel, type Model, RIVAL_OPTIONS } from "@glmm-select/model";
import type { SelectedModel, Selection, SelectOptions } from "@glmm-select/selection";
import { withChecks } from "./checks.js";
import { type Rivalry, selectAmongRivals } from "./rivals/choose.js";
import type { Rival } from "./rivals/contest.js";

/** The options of a selection that may also choose the family and the further parts. */
export interface WholeSelectOptions extends Omit<SelectOptions, "family">, OptionsOf<typeof RIVAL_OPTIONS> {
  /** One family, a list to choose from, or "auto" for those that suit the response. Default "gaussian". */
  readonly family?: Suggested<FamilyName | "auto"> | Family | readonly (Suggested<FamilyName> | Family)[];
}

/** The result of `select`: the chosen model, fitted, with the record of the search. */
export type WhollySelectedModel = SelectedModel &
  FittedModel & {
    /** Present where families or parts were compared, the best first. */
    readonly selection: Selection & { readonly rivals?: readonly Rival[] };
  };

/** Null where there is one family and its parts stay as they are given. @internal */
export function rivalryOf({ family = "gaussian", parts }: WholeSelectOptions): Rivalry | null {
  const choosesParts = parts === "all";
  if (family === "auto") return { families: null, choosesParts };
  const families: readonly (string | Family)[] =
    typeof family === "string" ? family.split(",").map((name) => name.trim()) : [family].flat();
  if (families.length === 0)
    throw new GlmmError("invalid-option", "family is an empty list.", 'Name a family, or use "auto".');
  return families.length > 1 || Array.isArray(family) || choosesParts ? { families, choosesParts } : null;
}

/** Finds which of the formula's terms belong, and returns that model fitted. With `components`, each class has its own. */
export function select(formula: string, data: Data, options: SelectOptions & ClassOptions): LatentClassModel;
export function select(formula: string, data: Data, options?: WholeSelectOptions): WhollySelectedModel;
export function select(formula: string, data: Data, options?: SelectOptions): SelectedModel;
export function select(formula: string, data: Data, options: WholeSelectOptions & Partial<ClassOptions> = {}): Model {
  checkValues(options, RIVAL_OPTIONS);
  const rivalry = rivalryOf(options);
  const { parts: _, family, ...shared } = options;
  if (!rivalry)
    return withChecks(selectPopulations(formula, data, { ...shared, family: family as SelectOptions["family"] }));
  if (shared.components !== undefined) {
    throw new GlmmError(
      "unsupported",
      "Latent classes have one family, and no further parts.",
      "Leave out components.",
    );
  }
  return withChecks(selectAmongRivals(formula, data, shared, rivalry));
}
