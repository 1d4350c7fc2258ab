// The predictors beyond the mean's: the logit of a zero, and the log of a dispersion.
import { GlmmError } from "@glmm-select/core";
import { type Formula, parseFormula } from "../terms/formula.js";

/** @internal */
export const PART_NAMES = ["zero", "dispersion"] as const;
export type PartName = (typeof PART_NAMES)[number];

export type ByPart<T> = { readonly [Name in PartName]?: T };

/** `value` for each part where it is not undefined. @internal */
export function byPart<T>(value: (name: PartName) => T | undefined): ByPart<T> {
  return Object.fromEntries(PART_NAMES.map((name) => [name, value(name)]).filter(([, own]) => own !== undefined));
}

/** A one-sided formula, with or without its tilde. @internal */
export function parsePart(name: PartName, source: string): Formula {
  const formula = parseFormula(source.includes("~") ? source : `~ ${source}`);
  if (!formula.response) return formula;
  throw new GlmmError("unsupported", `${name}Formula takes no response.`, 'Write it as "~ x + f".');
}
