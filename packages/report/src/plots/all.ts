import type { Model } from "@glmm-select/model";
import type { SelectedModel } from "@glmm-select/selection";
import type { Figure } from "../figure.js";
import { curveFigures } from "./curves.js";
import { inclusionFigures } from "./inclusion.js";
import { effectFigures, estimateFigures } from "./intervals.js";
import { pathFigures } from "./paths.js";
import { residualFigures } from "./residuals.js";

/** The report's plots. Paths need a selected model, and residuals one that was not loaded from a file. */
export function renderPlots(model: Model | SelectedModel): Figure[] {
  return [
    ...estimateFigures(model),
    ...curveFigures(model),
    ...pathFigures(model),
    ...inclusionFigures(model),
    ...effectFigures(model),
    ...residualFigures(model),
  ];
}
