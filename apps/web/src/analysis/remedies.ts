import type { Check, Remedy } from "@glmm-select/inference";
import { withRemedy } from "./roles.js";
import type { Analysis } from "./settings.js";

export interface Offer {
  readonly label: string;
  /** The analysis with the remedy applied. */
  readonly analysis: Analysis;
}

function labelOf({ options = {}, test, slopes, term, curve }: Remedy): string {
  if (slopes) return `Let ${slopes.terms.join(", ")} vary by ${slopes.group}`;
  if (term) return `Add ${term}`;
  if (curve) return `Use ${curve.replacement}`;
  if (test) return `Use ${test} standard errors`;
  return `Use ${Object.entries(options).flat().join(" ")}`;
}

/** A check's remedies, less those that would change nothing. */
export function offersFor({ remedies = [] }: Check, analysis: Analysis, columns: readonly string[]): Offer[] {
  return remedies.flatMap((remedy) => {
    const changes = { ...remedy.options, ...(remedy.test && { test: remedy.test }) };
    const formula = withRemedy(analysis.formula, remedy, columns);
    const isNew = Object.entries(changes).some(([name, value]) => analysis.settings[name] !== value);
    if (!isNew && formula === analysis.formula) return [];
    const settings = { ...analysis.settings, ...changes };
    return [{ label: labelOf(remedy), analysis: { ...analysis, formula, settings } }];
  });
}
