import type { Conditional } from "@glmm-select/families";
import { type Dense, dense, inner, Matrix, withWorkspace } from "@glmm-select/linalg";

const STEP = 1e-5;

/** Minus the second derivatives of the weighted sum of log f in the family's parameters, with `eta` held still. */
export function familyInformation(
  conditional: Conditional,
  eta: Matrix,
  family: Float64Array,
  weights?: Matrix,
): Dense {
  const m = family.length;
  if (m === 0) return dense(0, 0);
  return withWorkspace(() => {
    const terms = Matrix.zeros(eta.rows, 3 * m);
    const byRow = weights ?? Matrix.filled(eta.rows, 1);
    const slopes = (moved: number, by: number): Float64Array => {
      const shifted = family.map((value, j) => (j === moved ? value + by : value));
      conditional.differentiate?.(terms, eta, shifted);
      return family.map((_, j) => inner(terms.column(j), byRow));
    };
    const [behind, ahead] = [-STEP, STEP].map((by) => Array.from(family, (_, j) => slopes(j, by)));
    return dense(m, m, (i, j) => (behind[i][j] + behind[j][i] - ahead[i][j] - ahead[j][i]) / (4 * STEP));
  });
}
