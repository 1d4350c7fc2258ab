import { checkOptions, normalCdf, normalQuantile, numberOption, type OptionsOf } from "@glmm-select/core";
import type { PartName } from "@glmm-select/formula";
import { type FixedEffect, type Model, stateOf } from "../model.js";
import { partCoefficients } from "../summary/parts.js";
import { levelOf } from "./options.js";

/** One parameter. The figures after `estimate` are Wald's, and are null where there is no standard error. */
export interface TidyRow {
  /** The kind of parameter. */
  readonly effect: "fixed" | PartName | "sd" | "correlation" | "family";
  /** The grouping factor of an sd or a correlation. */
  readonly group: string | null;
  /** For a correlation, its two terms with ", " between them. */
  readonly term: string;
  /** On the scale on which the model lists it. */
  readonly estimate: number;
  /** The standard error of a coefficient. */
  readonly se: number | null;
  /** z: the estimate over its standard error. */
  readonly statistic: number | null;
  /** Two-sided. */
  readonly p: number | null;
  /** The interval's lower end. */
  readonly lower: number | null;
  /** Its upper end. */
  readonly upper: number | null;
}

const TIDY_OPTIONS = {
  /** The intervals' coverage; 0.95 by default. */
  level: numberOption("the intervals' coverage (default 0.95)"),
};

/** The options of `tidy`. */
export interface TidyOptions extends OptionsOf<typeof TIDY_OPTIONS> {}

function bare(effect: TidyRow["effect"], group: string | null, term: string, estimate: number): TidyRow {
  return { effect, group, term, estimate, se: null, statistic: null, p: null, lower: null, upper: null };
}

/** The model's parameters as rows of one shape, for a table or a plot. */
export function tidy(model: Model, options: TidyOptions = {}): TidyRow[] {
  checkOptions("tidy", options, TIDY_OPTIONS);
  // The listed fields are enough, so a copy of a model will do. Anything else gets the usual refusal.
  if (!Array.isArray(model?.fixed)) stateOf(model);
  const reach = normalQuantile((1 + levelOf(options)) / 2);
  const wald = (effect: TidyRow["effect"], { term, estimate, se }: FixedEffect): TidyRow => {
    const row = bare(effect, null, term, estimate);
    if (!se) return row;
    const statistic = estimate / se;
    return {
      ...row,
      se,
      statistic,
      p: 2 * normalCdf(-Math.abs(statistic)),
      lower: estimate - reach * se,
      upper: estimate + reach * se,
    };
  };
  const fixed = [
    ...model.fixed.map((row) => wald("fixed", row)),
    ...partCoefficients(model).flatMap(({ part, coefficients }) => coefficients.map((row) => wald(part, row))),
  ];
  const random = model.random.flatMap(({ group, terms, sd, correlation }) => [
    ...terms.map((term, j) => bare("sd", group, term, sd[j])),
    ...terms.flatMap((term, i) =>
      correlation[i].flatMap((r, j) =>
        j > i && r !== 0 ? [bare("correlation", group, `${term}, ${terms[j]}`, r)] : [],
      ),
    ),
  ]);
  const own = Object.entries({ ...(model.sigma !== null && { sigma: model.sigma }), ...model.familyParameters });
  return [...fixed, ...random, ...own.map(([name, value]) => bare("family", null, name, value))];
}
