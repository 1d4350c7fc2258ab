// Sections of a summary as HTML.
import type { Section } from "@glmm-select/model";
import { html, type Markup } from "./markup.js";

/** A phone's screen goes without these columns where there are intervals, which say as much. */
const MINOR = new Set(["se", "df", "z", "t"]);

/** The width, in digits, of what follows a number's whole part. A point is about half a digit wide. */
function tailOf(cell: string): number {
  const tail = /^<?-?\d+((?:\.\d+)?(?:e[-+]\d+)?)$/.exec(cell)?.[1] ?? "";
  return tail.length - (tail.includes(".") ? 0.5 : 0) - (tail.includes("-") ? 0.4 : 0);
}

/** A long name may break after the colon of an interaction, and nowhere else within a word. */
function breakable(text: string): Markup[] {
  return text.split(/(?<=:)/).map((piece, k) => (k === 0 ? html`${piece}` : html`<wbr>${piece}`));
}

function tableOf({ header, rows, labels }: NonNullable<Section["table"]>): Markup {
  const width = rows.reduce((most, row) => Math.max(most, row.length), header.length);
  const tails = Array.from({ length: width }, (_, j) =>
    rows.reduce((most, row) => Math.max(most, tailOf(row[j] ?? "")), 0),
  );
  const kind = (j: number): string =>
    j < labels ? "label" : header.includes("lower") && MINOR.has(header[j]) ? "number minor" : "number";
  const cellOf = (cell: string, j: number): Markup => {
    if (j < labels)
      return html`<td class="${cell.length < 40 && !cell.includes(" ") ? "name" : "label"}">${breakable(cell)}</td>`;
    // Padding on the right puts the decimal points of a column above each other.
    const padding = /\d$/.test(cell) ? tails[j] - tailOf(cell) : 0;
    const style = padding > 0 ? html` style="--pad:${padding.toFixed(1)}ch"` : "";
    return html`<td class="${kind(j)}"${style}>${cell}</td>`;
  };
  const head = tails.map((_, j) => html`<th class="${j < labels ? "name" : kind(j)}">${header[j] ?? ""}</th>`);
  const body = rows.map((row) => html`<tr>${tails.map((_, j) => cellOf(row[j] ?? "", j))}</tr>`);
  return html`<div class="scroll"><table class="${width > 4 ? "wide" : "narrow"}"><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

export function blocks(sections: readonly Section[]): Markup[] {
  return sections.flatMap(({ title, lead = [], table, notes = [] }) => {
    if (table?.rows.length === 0) return [];
    const above = lead.map((line) => html`<p>${line}</p>`);
    const below = notes.map((line) => html`<p class="${table ? "note" : "remark"}">${line}</p>`);
    return html`<div class="block">${title ? html`<h3>${title}</h3>` : ""}${above}${table ? tableOf(table) : ""}${below}</div>`;
  });
}
