import { PART_NAMES, type PartName } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";
import { formatNumber, type Section } from "./text.js";

const TITLES: Readonly<Record<PartName, string>> = { zero: "Logit of a zero", dispersion: "Log of the dispersion" };

/** The predictors beyond the mean's, as titled lists of coefficients. @internal */
export function partCoefficients(model: Model): { title: string; part: PartName; coefficients: Model["fixed"] }[] {
  return PART_NAMES.flatMap((part) =>
    typeof model[part] === "object" ? { title: TITLES[part], part, coefficients: model[part] } : [],
  );
}

/** The same, less a dispersion that only gives each visit its sd, which the table of the residuals shows. @internal */
export function shownParts(model: Model): ReturnType<typeof partCoefficients> {
  const { recipe } = stateOf(model);
  const isByVisit = model.residual?.visits && recipe.dispersion?.length === 2 && !recipe.partOffsets?.dispersion;
  return partCoefficients(model).filter(({ part }) => !(isByVisit && part === "dispersion"));
}

/** What else those parts have to show. */
export function partSections({ residual, cuts }: Model): Section[] {
  if (cuts?.length)
    return [{ notes: [`The intercept is the log of the baseline hazard up to ${formatNumber(cuts[0])}.`] }];
  if (!residual) return [];
  const { structure, time, group, visits, sd = [], correlation = [] } = residual;
  const title = `Residuals ${structure}(${time ?? 1} | ${group})`;
  if (!visits) return [{ notes: [title] }];
  const rows = visits.map((visit, i) => [
    visit,
    formatNumber(sd[i]),
    ...correlation[i].slice(0, i).map((r) => r.toFixed(2)),
  ]);
  return [{ title, table: { header: ["visit", "sd", ...visits.slice(0, -1)], rows, labels: 1 } }];
}
