import type { Section } from "@glmm-select/model";
import type { Selection } from "@glmm-select/selection";
import { shorten } from "./markup.js";

const RIVALS = 5;

export function rivalSection({ tried, criterion }: Selection): Section {
  const rows = tried
    .slice(0, RIVALS)
    .map(({ formula, score }) => [shorten(formula, 240), (score - tried[0].score).toFixed(2)]);
  return {
    title: `The best of ${tried.length} models tried`,
    table: { header: ["model", `Δ ${criterion}`], rows: tried.length > 1 ? rows : [], labels: 1 },
  };
}
