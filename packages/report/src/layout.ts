import type { Model } from "@glmm-select/model";
import type { Figure } from "./figure.js";
import { html, Markup } from "./markup.js";
import { STYLE } from "./style.js";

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

export function warningList({ warnings, converged }: Pick<Model, "warnings" | "converged">): Markup {
  const items = warnings.map(({ code, message }) => html`<li><b>${code}:</b> ${message}</li>`);
  if (!converged) items.unshift(html`<li><b>The fit did not converge.</b></li>`);
  return items.length === 0 ? html`` : html`<ul class="warnings">${items}</ul>`;
}
