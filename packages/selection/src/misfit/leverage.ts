import { addRowProducts, Matrix, withWorkspace } from "@glmm-select/linalg";
import { localize } from "../refine/local.js";
import type { Space } from "../space/space.js";
import type { Point } from "../space/warm-start.js";

/** Each row's predictor at `point`, and the share of its variance that the fit leaves in its residual. */
export function rowFits(space: Space, point: Point): { eta: Float64Array; left: Float64Array } {
  return withWorkspace(() => {
    const { system, modes, problem } = localize(space, point).objective;
    const { rows, columns } = problem.x;
    const [inverseRows, spread] = [system.likeColumns(), Matrix.zeros(rows)];
    system.solver.inverseRows(inverseRows);
    for (const [f, { a }] of system.factors.entries()) addRowProducts(spread, 1, a, inverseRows[f]);
    const w = modes.weight.values;
    return {
      eta: modes.eta.toArray(),
      left: spread.values.map((variance, i) => Math.max(0, 1 - w[i] * variance) * (1 - columns / rows)),
    };
  });
}
