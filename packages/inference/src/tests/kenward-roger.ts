// Kenward and Roger (1997), without the second derivatives of V, which vanish where it is linear in its parameters.
import { indices } from "@glmm-select/core";
import {
  at,
  Cholesky,
  type Dense,
  dense,
  overlap,
  product,
  quadratic,
  sandwich,
  scaled,
  transpose,
  weightedSum,
  withWorkspace,
} from "@glmm-select/linalg";
import { cross, Marginal } from "../linear/marginal.js";
import type { LinearRows } from "../linear/rows.js";
import type { Reference } from "./reference.js";

/** Matches two moments of the statistic to those of a scaled F. */
function matchMoments(a1: number, a2: number, rank: number): { df: number; scale: number } {
  if (!(a2 > 0)) return { df: Infinity, scale: 1 };
  // The general form reduces to this for one contrast and in balanced designs, and is 0 / 0 there when df is 2.
  if (Math.abs(a1 - rank * a2) < 1e-9 * a1) return { df: (2 * rank) / a2, scale: 1 };
  const b = (a1 + 6 * a2) / (2 * rank);
  const g = ((rank + 1) * a1 - (rank + 4) * a2) / ((rank + 2) * a2);
  const [c1, c2, c3] = [g, rank - g, rank + 2 - g].map((c) => (c * b) / (3 * rank + 2 - 2 * g));
  const shrink = 1 - a2 / rank;
  const df = 4 + (rank + 2) / (((1 + c1) * shrink ** 2) / ((1 - c2) ** 2 * (1 - c3)) - 1);
  return { df, scale: (df * shrink) / (df - 2) };
}

export function kenwardRoger(data: LinearRows, transform: Dense): Reference {
  const marginal = new Marginal(data);
  const { components, weightedX, vcov } = marginal;
  const k = components.length;
  const moved = components.map((component) => marginal.times(component, weightedX));
  // K_r = X'V^-1 V_r V^-1 X and Q_rs = X'V^-1 V_r V^-1 V_s V^-1 X
  const first = marginal.forms(weightedX);
  const second = moved.map((right) =>
    withWorkspace(() => {
      const solved = marginal.solve(right);
      return moved.map((left) => cross(left, solved));
    }),
  );
  const changes = first.map((own) => sandwich(vcov, own));
  const traces = marginal.traces();
  const information = dense(
    k,
    k,
    (r, s) => (at(traces, r, s) - 2 * overlap(vcov, second[s][r]) + overlap(changes[r], first[s])) / 2,
  );
  const spread = new Cholesky(information, 1e-10).inverse();
  const parts = indices(k).flatMap((s) =>
    indices(k).map((r) => weightedSum(vcov, [second[s][r], product(product(first[r], vcov), first[s])], [1, -1])),
  );
  const adjusted = weightedSum(vcov, [vcov, sandwich(vcov, weightedSum(vcov, parts, spread.values))], [1, 2]);
  return {
    vcov: scaled(sandwich(transform, adjusted), data.sigma ** 2),
    calibrate: calibration(vcov, changes, spread, transform),
  };
}

/** `changes` are the derivatives of `vcov` in the variances' parameters, whose own covariance is `spread`. */
export function calibration(
  vcov: Dense,
  changes: readonly Dense[],
  spread: Dense,
  transform: Dense,
): Reference["calibrate"] {
  const k = changes.length;
  return (contrast) => {
    const own = product(contrast, transform);
    const whitened = product(transpose(new Cholesky(sandwich(own, vcov)).inverseRoot()), own);
    const shares = changes.map((change) => sandwich(whitened, change));
    const sums = shares.map((share) => indices(own.rows).reduce((total, j) => total + at(share, j, j), 0));
    const overlaps = dense(k, k, (r, s) => overlap(shares[r], shares[s]));
    return matchMoments(quadratic(spread, sums), overlap(spread, overlaps), own.rows);
  };
}
