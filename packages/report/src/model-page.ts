import { listNames } from "@glmm-select/core";
import type { TestOptions } from "@glmm-select/inference";
import { formatNumber, hasSmoothDensity, type Model } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";
import { coefficientsOf } from "./coefficients.js";
import type { Figure } from "./figure.js";
import { modelHeader } from "./header.js";
import { cards, page, section } from "./layout.js";
import { html, type Markup } from "./markup.js";
import { smoothFigures } from "./mixtures/figures.js";
import { curveFigures } from "./plots/curves.js";
import { inclusionFigures } from "./plots/inclusion.js";
import { effectFigures, estimateFigures } from "./plots/intervals.js";
import { pathFigures } from "./plots/paths.js";
import { residualFigures } from "./plots/residuals.js";
import { coefficientTable, rivalTable, varianceTables } from "./tables.js";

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

function densityFigures(model: Model): Figure[] {
  return hasSmoothDensity(model) ? smoothFigures(model) : [];
}

export function modelFigures(model: Model | SelectedModel, options: TestOptions): Figure[] {
  return [
    ...estimateFigures(model, coefficientsOf(model, options)),
    ...curveFigures(model),
    ...pathFigures(model),
    ...inclusionFigures(model),
    ...densityFigures(model),
    ...effectFigures(model),
    ...residualFigures(model),
  ];
}

export function modelPage(
  model: Model | SelectedModel,
  options: TestOptions,
  title = "selection" in model ? "Selected model" : "Fitted model",
): string {
  const coefficients = coefficientsOf(model, options);
  const sections = [
    section(
      "Coefficients",
      [
        ...coefficientTable(coefficients, "fixed"),
        ...cards(estimateFigures(model, coefficients)),
        ...coefficientTable(coefficients, "zero"),
      ],
      caveat(model),
    ),
    section("Curves", cards(curveFigures(model))),
    "selection" in model ? selectionSection(model) : [],
    section("The random effects' density", cards(densityFigures(model))),
    section("Random effects and dispersion", [...varianceTables(model), ...cards(effectFigures(model))]),
    section("Residual checks", cards(residualFigures(model))),
  ];
  return page(title, modelHeader(model), sections);
}
