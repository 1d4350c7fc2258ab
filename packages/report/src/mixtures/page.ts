import { GlmmError, refuseUnknownOptions } from "@glmm-select/core";
import { type Clustering, type DropoutModel, type LatentClassModel, mixtureTables } from "@glmm-select/mixtures";
import { extendModel, type Model } from "@glmm-select/model";
import type { Figure } from "../figure.js";
import { html, Markup } from "../markup.js";
import { type ReportOptions, renderReport } from "../page.js";
import { renderPlots } from "../plots/all.js";
import { STYLE } from "../style.js";
import { classFigures, clusterFigures, dropoutFigures, smoothFigures } from "./figures.js";

type Mixed = Clustering | LatentClassModel | DropoutModel | (Model & { readonly likelihood: "gaussian-mixture" });

const isSmooth = (result: Model | Clustering): boolean =>
  "likelihood" in result && result.likelihood === "gaussian-mixture" && Boolean(result.classes);

/** Whether a result has latent classes, clusters, a smooth density or a model of its missed visits. */
export function isMixture(result: Model | Clustering): result is Mixed {
  return "membership" in result || "sensitivity" in result || isSmooth(result);
}

function partsOf(result: Model | Clustering): { title: string; figures: Figure[] } {
  if (!isMixture(result))
    throw new GlmmError("unsupported", "This model is not a mixture.", "Use renderReport or renderPlots.");
  if ("markers" in result) return { title: "Clusters of subjects", figures: clusterFigures(result) };
  if ("membership" in result) return { title: "Latent classes", figures: classFigures(result) };
  if ("sensitivity" in result) return { title: "Informative dropout", figures: dropoutFigures(result) };
  return { title: "The random effects' density", figures: smoothFigures(result) };
}

/** The plots of a mixture's report. */
export function renderMixturePlots(result: Model | Clustering): Figure[] {
  return [...partsOf(result).figures, ...(isSmooth(result) ? renderPlots(result as Model) : [])];
}

/** As `renderReport`, for any result of which `isMixture` holds. */
export function renderMixtureReport(result: Model | Clustering, options: ReportOptions = {}): string {
  refuseUnknownOptions("renderMixtureReport", options, ["title"]);
  const { title: heading, figures } = partsOf(result);
  const cards = figures.map(
    (own) =>
      html`<figure class="card"><h3>${own.title}</h3>${new Markup(own.svg)}<figcaption>${own.caption}</figcaption></figure>`,
  );
  const plots = html`<section><h2>${isSmooth(result) ? heading : "Plots"}</h2><div class="grid">${cards}</div></section>\n`;
  // A smooth density is an ordinary model otherwise. Its many classes are drawn, and not listed.
  if (isSmooth(result)) {
    const page = renderReport(extendModel(result as Model, { classes: [] }), options);
    return page.replace("<section>", () => `${plots.source}<section>`);
  }

  const tables = mixtureTables(result).map(({ title, header, rows, labels }) => {
    const align = (j: number): string => (j < labels ? "label" : "number");
    const lines = rows.map((row) => html`<tr>${row.map((text, j) => html`<td class="${align(j)}">${text}</td>`)}</tr>`);
    const top = html`<tr>${header.map((text, j) => html`<th class="${align(j)}">${text}</th>`)}</tr>`;
    const span = header.length > 4 ? "1 / -1" : "auto";
    return html`<div class="card" style="grid-column: ${span}"><h3>${title}</h3><table><thead>${top}</thead><tbody>${lines}</tbody></table></div>`;
  });
  const doubts = result.warnings.map((doubt) => html`<li><b>${doubt.code}:</b> ${doubt.message}</li>`);
  const formula = "formula" in result ? html`<p class="formula">${result.formula}</p>` : "";
  const { title = heading } = options;
  return html`<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head>
<body><main><header><h1>${title}</h1>${formula}${doubts.length > 0 ? html`<ul class="warnings">${doubts}</ul>` : ""}</header>
<section><h2>Estimates</h2><div class="grid">${tables}</div></section>
${plots}<footer>Made with glmm-select.</footer></main></body>
</html>
`.source;
}
