import type { Conditional } from "@glmm-select/families";
import { addRowProducts, addScaledRows, Matrix, withWorkspace } from "@glmm-select/linalg";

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
