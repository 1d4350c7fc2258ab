import type { Model } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";
import type { Figure } from "../figure.js";
import { drawIntervals } from "./intervals.js";

const MOST_SHOWN = 25;

export function inclusionFigures(model: Model | SelectedModel): Figure[] {
  const all = ("selection" in model && model.selection.posterior?.fixed) || [];
  const ranked = all.filter(({ term }) => term !== "(Intercept)").sort((a, b) => b.probability - a.probability);
  if (ranked.length === 0) return [];
  const bars = ranked
    .slice(0, MOST_SHOWN)
    .map(({ term, probability }) => ({ term, estimate: probability, lower: 0, upper: probability }));
  const caption = `The ${bars.length} most probable of ${ranked.length} columns. Those above 0.5 are chosen.`;
  return [{ name: "inclusion", title: "Inclusion probabilities", caption, svg: drawIntervals(bars, "probability") }];
}
