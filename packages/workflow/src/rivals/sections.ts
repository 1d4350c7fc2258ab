import { formatNumber, type Section } from "@glmm-select/model";
import { partTexts, type Selection } from "@glmm-select/selection";
import type { Rival } from "./contest.js";

const MOST_RIVALS = 12;

function partsOf(rival: Rival): string {
  return [...partTexts(rival), ...(rival.residual ? [rival.residual] : [])].join(", ");
}

/** The families and parts that a selection compared. */
export function rivalSections({ rivals }: Selection & { readonly rivals?: readonly Rival[] }): Section[] {
  if (!rivals || rivals.length < 2) return [];
  const rows = rivals
    .filter(({ chosen }, k) => chosen || k < MOST_RIVALS)
    .map((rival) => [
      rival.chosen ? "*" : "",
      rival.family,
      partsOf(rival),
      rival.df === null ? "" : String(rival.df),
      rival.logLik === null ? "" : formatNumber(rival.logLik),
      rival.score === null ? "failed" : (rival.score - (rivals[0].score ?? 0)).toFixed(2),
    ]);
  return [
    {
      title: "Families and parts compared, each with the chosen terms",
      table: { header: ["", "family", "parts", "df", "logLik", "above best"], rows, labels: 3 },
      notes: rows.length < rivals.length ? [`selection.rivals has all ${rivals.length}.`] : [],
    },
  ];
}
