import { capabilitiesOf } from "@glmm-select/likelihoods";
import { hasSmoothDensity } from "../assemble/mixture.js";
import type { FixedEffect, Model } from "../model.js";
import { stateOf } from "../model.js";
import { describeEvent } from "./event.js";
import { partSections, shownParts } from "./parts.js";
import { randomSections } from "./random.js";
import type { Section } from "./text.js";
import { formatNumber, sectionLines } from "./text.js";

function heading(model: Model): string[] {
  const { family, link, likelihood, reml, nobs, groups, logLik, aic, bic, df } = model;
  const state = stateOf(model);
  const isExact = model.random.length === 0 || state.family.normal !== undefined;
  // A method built on a fit, such as the dropout model, reports under a name of its own.
  const fitted = state.origin?.settings.likelihood;
  const { isLaplace } = capabilitiesOf(fitted?.name === likelihood ? fitted : { name: likelihood });
  const principle = reml ? ["REML"] : logLik === null ? [] : ["ML"];
  const method = [...principle, ...(isExact && isLaplace ? [] : [likelihood])].join(", ");
  const sizes = [`${nobs} rows`, ...Object.entries(groups).map(([group, count]) => `${count} levels of ${group}`)];
  const scores = Object.entries({ logLik, AIC: aic, BIC: bic }).flatMap(([name, value]) =>
    value === null ? [] : [`${name} ${value.toFixed(2)}`],
  );
  return [
    model.formula,
    `${family} (${link}), ${method}${model.converged ? "" : ", NOT CONVERGED"}; ${sizes.join(", ")}`,
    [...scores, `${Number(df.toFixed(2))} parameters`].join(", "),
    ...describeEvent(model),
  ];
}

/** A coefficient, with the limits of an interval if one is to be shown. */
type Coefficient = FixedEffect & { readonly lower?: number | null; readonly upper?: number | null };

function coefficientSections(title: string, fixed: readonly Coefficient[] = []): Section[] {
  if (fixed.length === 0) return [];
  const [hasDf, hasP] = [fixed.some(({ df }) => df), fixed.some(({ p }) => typeof p === "number")];
  const hasLimits = fixed.some(({ lower }) => typeof lower === "number");
  const rows = fixed.map(({ term, estimate, se, df, p = null, lower = null, upper = null }) => [
    term,
    formatNumber(estimate),
    formatNumber(se),
    ...(hasLimits ? [lower, upper].map(formatNumber) : []),
    ...(hasDf ? [df?.toFixed(1) ?? "-"] : []),
    se ? (estimate / se).toFixed(2) : "-",
    ...(hasP ? [p === 0 ? "<1e-300" : formatNumber(p)] : []),
  ]);
  const header = [
    "term",
    "estimate",
    "se",
    ...(hasLimits ? ["lower", "upper"] : []),
    ...(hasDf ? ["df", "t"] : ["z"]),
    ...(hasP ? ["p"] : []),
  ];
  return [{ topic: "coefficients", title, table: { header, rows, labels: 1 } }];
}

function classSections({ classes, random }: Model): Section[] {
  if (!classes || hasSmoothDensity({ classes })) return [];
  const rows = classes.map(({ mass, mean }, c) => [`${c + 1}`, ...[mass, ...mean].map(formatNumber)]);
  return [
    {
      topic: "variation",
      title: `Classes of ${random[0].group}`,
      table: { header: ["class", "mass", ...random[0].terms], rows, labels: 1 },
    },
  ];
}

/** What every model has to show, without its warnings. @internal */
export function modelSections(model: Model): Section[] {
  const own = Object.entries({
    ...(model.sigma !== null && { "Residual sd": model.sigma }),
    ...model.familyParameters,
    ...model.diagnostics,
  });
  const ownLines = own.map(([name, value]) => `${name} ${formatNumber(value)}`);
  return [
    { topic: "heading", lead: heading(model) },
    ...coefficientSections("Fixed effects", model.fixed),
    ...shownParts(model).flatMap(({ title, coefficients }) => coefficientSections(title, coefficients)),
    ...randomSections(model),
    ...classSections(model),
    ...partSections(model),
    ...(own.length > 0 ? [{ topic: "variation" as const, notes: ownLines }] : []),
  ];
}

/** A model as text, without its warnings. @internal */
export function describeModel(model: Model): string[] {
  return sectionLines(modelSections(model)).slice(1);
}
