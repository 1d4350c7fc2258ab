import { summarySections } from "@glmm-select/workflow";
import type { Figure } from "./figure.js";
import { gallery, heading, page, section, warningList } from "./layout.js";
import { html } from "./markup.js";
import { blocks } from "./tables.js";

/** The summary and the plots of a result that is not one model of one population. */
export function summaryPage(
  result: Parameters<typeof summarySections>[0],
  figures: readonly Figure[],
  title: string,
): string {
  const sections = summarySections(result);
  return page(title, html`${heading(sections)}${warningList(result.warnings)}`, [
    section("Estimates", blocks(sections.filter(({ topic }) => topic !== "heading"))),
    section("Plots", gallery(figures)),
  ]);
}
