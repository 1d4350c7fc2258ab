import type { LaplaceObjective } from "@glmm-select/likelihoods";
import { addRowProducts, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";

/** Each row's predictor in a fit, and the share of its variance that the fit leaves in its residual. */
export function rowFits({ system, modes, problem }: LaplaceObjective): { eta: Float64Array; left: Float64Array } {
  return withWorkspace(() => {
    const { rows, columns } = problem.x;
    const [inverseRows, spread] = [system.likeColumns(), Matrix.zeros(rows)];
    system.solver.inverseRows(inverseRows);
    for (const [f, { a }] of system.factors.entries()) addRowProducts(spread, 1, a, inverseRows[f]);
    const left = scaleRows(spread, modes.weight, spread).toArray();
    for (let i = 0; i < rows; i++) left[i] = Math.max(0, 1 - left[i]) * (1 - columns / rows);
    return { eta: modes.eta.toArray(), left };
  });
}
