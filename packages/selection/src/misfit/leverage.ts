import type { LaplaceObjective } from "@glmm-select/likelihoods";
import { affine, scaleRows, withWorkspace } from "@glmm-select/linalg";

function clampAtZero(values: Float64Array): void {
  for (let i = 0; i < values.length; i++) if (values[i] < 0) values[i] = 0;
}

/** Each row's predictor in a fit, and the share of its variance that the fit leaves in its residual. */
export function residualShares({ system, modes, problem }: LaplaceObjective): {
  eta: Float64Array;
  left: Float64Array;
} {
  return withWorkspace(() => {
    const { rows, columns } = problem.x;
    const { variances: spread } = system.rowVariances(rows);
    const share = 1 - columns / rows;
    const left = affine(spread, -share, scaleRows(spread, modes.weight, spread), share).toArray();
    clampAtZero(left);
    return { eta: modes.eta.toArray(), left };
  });
}
