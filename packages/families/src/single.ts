// A log-density at one predictor, through the family's own `Conditional`.
import { Matrix, total, withWorkspace } from "@glmm-select/linalg";
import type { Conditional, Family } from "./family.js";

/** The log-density of all the rows, if each had the predictor `eta`. */
export function logDensitySum(conditional: Conditional, rows: number, eta: number, parameters: Float64Array): number {
  return withWorkspace(() => {
    const terms = Matrix.zeros(rows, 4);
    conditional.evaluate(terms, Matrix.filled(rows, eta), parameters);
    return conditional.constant + total(terms.column(0));
  });
}

export function logDensityAt(family: Family, y: number, eta: number, parameters: Float64Array): number {
  const observations = { y: Float64Array.of(y), weights: Float64Array.of(1), levels: null, extra: [] };
  return withWorkspace(() => logDensitySum(family.bind(observations), 1, eta, parameters));
}
