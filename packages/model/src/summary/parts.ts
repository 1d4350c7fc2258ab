import type { Model } from "../model.js";
import type { Section } from "./text.js";

/** The predictors beyond the mean's, as titled lists of coefficients. */
export function partCoefficients({ zero }: Model): { title: string; part: string; coefficients: Model["fixed"] }[] {
  return zero ? [{ title: "Logit of a zero", part: "zero", coefficients: zero }] : [];
}

/** What else those parts have to show. */
export function partSections(_model: Model): Section[] {
  return [];
}
