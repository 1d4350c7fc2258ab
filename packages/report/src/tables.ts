import { formatNumber, hasSmoothDensity, type Model, tidy } from "@glmm-select/model";
import type { Selection } from "@glmm-select/selection";
import type { Coefficients } from "./coefficients.js";
import { html, type Markup, shorten } from "./markup.js";

const MOST_CORRELATIONS = 15;
const RIVALS = 5;

/** The first `labels` columns are text, and the rest numbers. Without rows there is no table. */
export function table(
  title: string,
  header: readonly string[],
  rows: readonly string[][],
  labels = 1,
  isWide = false,
): Markup[] {
  if (rows.length === 0) return [];
  const kind = (j: number): string => (j < labels ? "label" : "number");
  const head = header.map((cell, j) => html`<th class="${kind(j)}">${cell}</th>`);
  const body = rows.map((row) => html`<tr>${row.map((cell, j) => html`<td class="${kind(j)}">${cell}</td>`)}</tr>`);
  return [
    html`<div class="${isWide ? "card wide" : "card"}"><h3>${title}</h3><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`,
  ];
}

export function coefficientTable(coefficients: Coefficients, part: "fixed" | "zero"): Markup[] {
  const rows = coefficients.rows
    .filter(({ effect }) => effect === part)
    .map(({ term, estimate, se, lower, upper, p }) => [
      term,
      formatNumber(estimate),
      formatNumber(se),
      lower === null ? "-" : `${formatNumber(lower)} to ${formatNumber(upper)}`,
      p === null ? "-" : p < 0.001 ? "<0.001" : p.toFixed(3),
    ]);
  return table(
    part === "fixed" ? "Fixed effects" : "The logit of a zero",
    ["term", "estimate", "se", "95% interval", "p"],
    rows,
  );
}

export function varianceTables(model: Model): Markup[] {
  const rows = tidy(model).filter(({ effect }) => effect !== "fixed" && effect !== "zero");
  const isBrief = rows.filter(({ effect }) => effect === "correlation").length <= MOST_CORRELATIONS;
  const parameters = rows
    .filter(({ effect }) => isBrief || effect !== "correlation")
    .map(({ effect, group, term, estimate }) => {
      const labels =
        effect !== "family"
          ? [group ?? "", term, effect]
          : term === "sigma"
            ? ["residual", "", "sd"]
            : ["response", "", term];
      return [...labels, formatNumber(estimate)];
    });
  // The many normals of a smooth density are drawn, and not listed.
  const classes = (hasSmoothDensity(model) ? [] : (model.classes ?? [])).map(({ mass, mean }, c) => [
    `${c + 1}`,
    ...[mass, ...mean].map(formatNumber),
  ]);
  const diagnostics = Object.entries(model.diagnostics ?? {}).map(([name, value]) => [name, formatNumber(value)]);
  return [
    ...table(
      isBrief ? "Variation" : "Variation, without correlations",
      ["source", "term", "parameter", "estimate"],
      parameters,
      3,
    ),
    ...table("Classes of groups", ["class", "mass", ...(model.random[0]?.terms ?? [])], classes),
    ...table(`Figures of the ${model.likelihood} method`, ["figure", "value"], diagnostics),
  ];
}

export function rivalTable({ tried, criterion }: Selection): Markup[] {
  const rows = tried
    .slice(0, RIVALS)
    .map(({ formula, score }) => [shorten(formula, 240), (score - tried[0].score).toFixed(2)]);
  return table(`The best of ${tried.length} models tried`, ["model", `Δ ${criterion}`], tried.length > 1 ? rows : []);
}
