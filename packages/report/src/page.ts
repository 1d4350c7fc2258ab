import { listNames, refuseUnknownOptions } from "@glmm-select/core";
import { formatNumber, type Model } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";
import type { Figure } from "./figure.js";
import { html, Markup } from "./markup.js";
import { curveFigures } from "./plots/curves.js";
import { inclusionFigures } from "./plots/inclusion.js";
import { effectFigures, estimateFigures } from "./plots/intervals.js";
import { pathFigures } from "./plots/paths.js";
import { residualFigures } from "./plots/residuals.js";
import { STYLE } from "./style.js";
import { coefficientTable, rivalTable, varianceTables } from "./tables.js";

export interface ReportOptions {
  readonly title?: string;
}

export function cards(figures: readonly Figure[]): Markup[] {
  return figures.map(
    ({ title, caption, svg }) =>
      html`<figure class="card"><h3>${title}</h3>${new Markup(svg)}<figcaption>${caption}</figcaption></figure>`,
  );
}

export function section(title: string, parts: readonly Markup[], lead?: Markup): Markup {
  return parts.length === 0 && !lead
    ? html``
    : html`<section><h2>${title}</h2>${lead ?? ""}<div class="grid">${parts}</div></section>\n`;
}

export function page(title: string, header: Markup, sections: readonly (Markup | Markup[])[]): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body><main>
<header><h1>${title}</h1>${header}</header>
${sections}<footer>Made with glmm-select.</footer>
</main></body>
</html>
`.source;
}

export function factList(entries: readonly (readonly string[])[]): Markup {
  return html`<dl>${entries.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`;
}

function facts({ family, link, likelihood, reml, nobs, groups, df, logLik, aic, bic }: Model): Markup {
  const scores = Object.entries({ "log-likelihood": logLik, AIC: aic, BIC: bic });
  const entries = [
    ["family", `${family} (${link})`],
    ["method", logLik === null && !reml ? likelihood : `${reml ? "REML" : "ML"}, ${likelihood}`],
    ["rows", nobs.toLocaleString("en-US")],
    ...Object.entries(groups).map(([group, count]) => [`levels of ${group}`, count.toLocaleString("en-US")]),
    ["parameters", `${df}`],
    ...scores.flatMap(([name, value]) => (value === null ? [] : [[name, value.toFixed(2)]])),
  ];
  return factList(entries);
}

export function warningList({ warnings, converged }: Pick<Model, "warnings" | "converged">): Markup {
  const items = warnings.map(({ code, message }) => html`<li><b>${code}:</b> ${message}</li>`);
  if (!converged) items.unshift(html`<li><b>The fit did not converge.</b></li>`);
  return items.length === 0 ? html`` : html`<ul class="warnings">${items}</ul>`;
}

function selectionSection(model: SelectedModel): Markup {
  const { candidates, fixedCandidates, randomCandidates, penalty, criterion, search, fence, keptByHierarchy } =
    model.selection;
  const kept =
    keptByHierarchy.length > 0 ? ` Kept for a random slope or an interaction: ${listNames(keptByHierarchy, 20)}.` : "";
  const rule = fence
    ? `the ${search.replace("-", " ")} of width ${formatNumber(fence.width)}`
    : model.selection.posterior
      ? "an inclusion probability above 0.5"
      : `the ${criterion} criterion`;
  const lead = html`<p>From ${fixedCandidates} fixed and ${randomCandidates} random candidates in <code>${candidates}</code>,
with ${penalty === null ? "" : `the ${penalty} penalty and `}${rule}.${kept}</p>`;
  return section(
    "How the terms were chosen",
    [...cards([...pathFigures(model), ...inclusionFigures(model)]), ...rivalTable(model.selection)],
    lead,
  );
}

function caveat(model: Model | SelectedModel): Markup {
  if (!("selection" in model)) return html``;
  return model.selection.refit
    ? html`<p>The intervals and p-values ignore that the data chose the terms, so they are optimistic.</p>`
    : html`<p>The estimates are shrunken by the penalty, and have no standard errors.</p>`;
}

/** One HTML page that needs no network and holds no script. */
export function renderReport(model: Model | SelectedModel, options: ReportOptions = {}): string {
  refuseUnknownOptions("renderReport", options, ["title"]);
  const { title = "selection" in model ? "Selected model" : "Fitted model" } = options;
  const sections = [
    section(
      "Coefficients",
      [...coefficientTable(model, "fixed"), ...cards(estimateFigures(model)), ...coefficientTable(model, "zero")],
      caveat(model),
    ),
    section("Curves", cards(curveFigures(model))),
    "selection" in model ? selectionSection(model) : [],
    section("Random effects and dispersion", [...varianceTables(model), ...cards(effectFigures(model))]),
    section("Residual checks", cards(residualFigures(model))),
  ];
  return page(title, html`<p class="formula">${model.formula}</p>${facts(model)}${warningList(model)}`, sections);
}
