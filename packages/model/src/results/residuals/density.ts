import { take } from "@glmm-select/core";
import { type Conditional, observationsOn } from "@glmm-select/families";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import type { FittedRows } from "./fitted-rows.js";

function bindOn({ family, rows, sizes }: FittedRows, which: Int32Array, y: Float64Array): Conditional {
  return family.bind({ ...observationsOn(rows.observations, which), y, weights: take(sizes, which) });
}

/** The part of row i's log-density at `y` that depends on no parameter. */
export function rowConstant(fit: FittedRows, i: number, y: number): number {
  return withWorkspace(() => bindOn(fit, Int32Array.of(i), Float64Array.of(y)).constant);
}

/**
 * The log-density that each of the rows `which` gives to `y` at the predictor `eta`, without the part that depends on
 * no parameter. `constant` is the sum of those parts.
 * @internal
 */
export function rowLogDensities(
  fit: FittedRows,
  parameters: Float64Array,
  which: Int32Array,
  y: Float64Array,
  eta: Float64Array,
): { values: Float64Array; constant: number } {
  return withWorkspace(() => {
    const conditional = bindOn(fit, which, y);
    const terms = Matrix.zeros(which.length, 4);
    conditional.evaluate(terms, Matrix.from(eta), parameters);
    return { values: terms.column(0).toArray(), constant: conditional.constant };
  });
}
