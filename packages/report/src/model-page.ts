import { type TermTests, testTerms } from "@glmm-select/inference";
import { formatNumber, hasSmoothDensity, type Model, type Section } from "@glmm-select/model";
import { summarySections } from "@glmm-select/workflow";

import type { Figure } from "./figure.js";
import { type Findings, findingsOf, type Showing, unlessUnsupported } from "./findings.js";
import { gallery, heading, page, section, warningList } from "./layout.js";
import { html } from "./markup.js";
import { smoothFigures } from "./mixtures/figures.js";
import { curveFigures } from "./plots/curves.js";
import { inclusionFigures } from "./plots/inclusion.js";
import { effectFigures, estimateFigures } from "./plots/intervals.js";
import { termFigures } from "./plots/means.js";
import { pathFigures } from "./plots/paths.js";
import { residualFigures } from "./plots/residuals.js";
import { briefOf, dataSentences } from "./prose/brief.js";
import { methodsOf } from "./prose/methods.js";
import { blocks } from "./tables.js";

function densityFigures(model: Model): Figure[] {
  return hasSmoothDensity(model) ? smoothFigures(model) : [];
}

export function modelFigures(model: Model, options: Showing): Figure[] {
  const findings = findingsOf(model, options);
  return [
    ...estimateFigures(findings),
    ...termFigures(findings).figures,
    ...curveFigures(model),
    ...pathFigures(model),
    ...inclusionFigures(model),
    ...densityFigures(model),
    ...effectFigures(model),
    ...residualFigures(findings),
  ];
}

/** The tests of whole terms, where they say more than those of the coefficients. */
function termSections(tests: TermTests | null): Section[] {
  if (!tests?.terms.some(({ numeratorDf, term }) => numeratorDf > 1 || term.includes(":"))) return [];
  const isF = tests.terms.some(({ df }) => df !== null);
  const rows = tests.terms.map(({ term, statistic, numeratorDf, df, p }) => [
    term,
    statistic.toFixed(2),
    `${numeratorDf}`,
    ...(isF ? [df?.toFixed(1) ?? "-"] : []),
    p === 0 ? "<1e-300" : formatNumber(p),
  ]);
  const header = ["term", ...(isF ? ["F", "df", "denominator df"] : ["chi-square", "df"]), "p"];
  const notes = ["Each term is tested after all the others, except the interactions that contain it (type II)."];
  return [{ title: "Whole terms", table: { header, rows, labels: 1 }, notes }];
}

function checkSections({ checks }: Findings): Section[] {
  const rows = (checks ?? []).map(({ code, flagged, message }) => [code, flagged ? "failed" : "passed", message]);
  return checks ? [{ table: { header: ["check", "verdict", "finding"], rows, labels: 3 } }] : [];
}

export function modelPage(
  model: Model,
  options: Showing,
  title = "selection" in model ? "Selected model" : "Fitted model",
): string {
  const findings = findingsOf(model, options);
  const { test, exponentiate } = options;
  const all = summarySections(model, { test, exponentiate, intervals: true });
  const about = (...topics: Section["topic"][]): Section[] => all.filter(({ topic }) => topics.includes(topic));
  const terms = model.vcov ? unlessUnsupported(() => testTerms(model, { test })) : null;
  const effects = termFigures(findings);
  const brief = briefOf(findings, terms);
  const { text, works } = methodsOf(findings, {
    effects: effects.figures.length > 0,
    shares: brief.some((line) => line.includes("R²")),
  });

  // What the checks found is in the opening sentences, and in a table of its own.
  const warnings = model.warnings.filter(
    ({ code }) => !findings.checks?.some((check) => check.flagged && check.code === code),
  );
  const header = html`${brief.map((line) => html`<p class="brief">${line}</p>`)}${heading(all, dataSentences(findings))}${warningList(warnings)}`;
  const chosen = "selection" in findings.model ? findings.model.selection : null;
  const caveat = chosen
    ? about("selection").flatMap(({ notes = [] }) => notes.filter((note) => note.includes("standard errors")))
    : [];
  const choice = chosen ? [{ lead: [`The candidates were ${chosen.candidates}`] }, ...about("selection")] : [];
  return page(title, header, [
    section("Coefficients", [
      ...blocks([...(caveat.length > 0 ? [{ lead: caveat }] : []), ...about("coefficients"), ...termSections(terms)]),
      ...gallery(estimateFigures(findings)),
    ]),
    section("Effects", [
      ...effects.notes.map((note) => html`<p>${note}</p>`),
      ...gallery([...effects.figures, ...curveFigures(model)]),
    ]),
    section("Variation", [
      ...blocks(about("variation", undefined)),
      ...gallery([...densityFigures(model), ...effectFigures(model)]),
    ]),
    section("How the terms were chosen", [
      ...blocks(choice),
      ...gallery([...pathFigures(model), ...inclusionFigures(model)]),
    ]),
    section("Checks", [...blocks(checkSections(findings)), ...gallery(residualFigures(findings))]),
    section("Methods", [html`<p>${text}</p><ul class="works">${works.map((work) => html`<li>${work}</li>`)}</ul>`]),
  ]);
}
