import { Matrix } from "./matrix.js";
import { refuseShapes } from "./shapes.js";
import { kernels, withWorkspace } from "./workspace.js";

/** With t = 1 + v d, the sums of a / t, b / t, d / t and log t. */
export type ShrunkenSums = readonly [a: number, b: number, d: number, logs: number];

/** For each v of `variances`, where `columns` are a, b and d. A negative d counts as zero. @internal */
export function shrunkenSums(columns: Matrix, variances: readonly number[]): ShrunkenSums[] {
  if (columns.columns !== 3) refuseShapes("shrunkenSums", columns);
  return withWorkspace(() => {
    const { rows } = columns;
    const [padded, out] = [Matrix.zeros(rows + (rows % 2), 3), Matrix.zeros(5)];
    const [a, b, d] = [0, 1, 2].map((j) => padded.column(j).view(0, rows).set(columns.column(j)).address);
    return variances.map((v) => {
      kernels().shrunkenSums(padded.rows, v, a, b, d, out.address);
      const { values } = out;
      return [values[0], values[1], values[2], Math.log(values[3]) + values[4] * Math.LN2];
    });
  });
}
