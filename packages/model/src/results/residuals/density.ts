import { take } from "@glmm-select/core";
import { observationsOn } from "@glmm-select/families";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import type { FittedRows } from "./fitted-rows.js";

/**
 * The log-density that each of the rows `which` gives to `y` at the predictor `eta`, without the part that depends on
 * no parameter. `constant` is the sum of those parts.
 * @internal
 */
export function rowLogDensities(
  { family, rows, sizes }: FittedRows,
  parameters: Float64Array,
  which: Int32Array,
  y: Float64Array,
  eta: Float64Array,
): { values: Float64Array; constant: number } {
  return withWorkspace(() => {
    const conditional = family.bind({ ...observationsOn(rows.observations, which), y, weights: take(sizes, which) });
    const terms = Matrix.zeros(which.length, 4);
    conditional.evaluate(terms, Matrix.from(eta), parameters);
    return { values: terms.column(0).toArray(), constant: conditional.constant };
  });
}
