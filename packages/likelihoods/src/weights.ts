// W = -ds / d eta, which is diagonal unless the family couples its rows.
import type { Conditional } from "@glmm-select/families";
import { addRowProducts, addScaledRows, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";

/** out = W v */
export function weigh({ coupling }: Conditional, out: Matrix, weight: Matrix, v: Matrix): Matrix {
  return coupling ? coupling.weigh(out, weight, v) : scaleRows(out, weight, v);
}

/** Adds to `out` the derivative in the predictor of -tr(a'W b) / 2. */
export function addTilt(
  { coupling }: Conditional,
  out: Matrix,
  { weight, weightSlope }: { readonly weight: Matrix; readonly weightSlope: Matrix },
  a: Matrix,
  b: Matrix,
): Matrix {
  if (coupling) return coupling.addSkew(out, -0.5, weight, a, b);
  return withWorkspace(() => addScaledRows(out, -0.5, addRowProducts(Matrix.zeros(out.rows), 1, a, b), weightSlope));
}
