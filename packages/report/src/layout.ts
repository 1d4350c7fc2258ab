import type { Warning } from "@glmm-select/core";
import type { Section } from "@glmm-select/model";
import type { Figure } from "./figure.js";
import { html, Markup } from "./markup.js";
import { STYLE } from "./style.js";
import { VERSION } from "./version.js";

/** Side by side where there is room. */
export function gallery(figures: readonly Figure[]): Markup[] {
  const items = figures.map(
    ({ title, caption, svg }) =>
      html`<figure><h3>${title}</h3>${new Markup(svg)}<figcaption>${caption}</figcaption></figure>`,
  );
  return items.length === 0 ? [] : [html`<div class="gallery">${items}</div>`];
}

export function section(title: string, parts: readonly Markup[]): Markup {
  return parts.length === 0 ? html`` : html`<section><h2>${title}</h2>${parts}</section>\n`;
}

export function page(title: string, header: Markup, sections: readonly Markup[]): string {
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
${sections}<footer>Made with glmm-select ${VERSION}.</footer>
</main></body>
</html>
`.source;
}

/** The heading of a summary, whose first line is the formula, with `further` lines. */
export function heading(sections: readonly Section[], further: readonly string[] = []): Markup {
  const [formula, ...lines] = sections.find(({ topic }) => topic === "heading")?.lead ?? [];
  if (formula === undefined) return html``;
  return html`<div class="facts"><p class="formula">${formula}</p>${[...lines, ...further].map((line) => html`<p>${line}</p>`)}</div>`;
}

export function warningList(warnings: readonly Warning[]): Markup {
  const items = warnings.map(({ code, message }) => html`<li><strong>${code}:</strong> ${message}</li>`);
  return items.length === 0 ? html`` : html`<ul class="warnings">${items}</ul>`;
}
