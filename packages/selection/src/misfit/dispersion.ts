// Counts and proportions that vary more than their family allows, and the quasi-likelihood that makes up for it.

import { sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { excessOf, repeatsOf } from "@glmm-select/model";
import type { Local } from "../refine/local.js";
import { trialsOf } from "../space/information.js";
import type { Space } from "../space/space.js";
import { withObservations } from "../space/subset.js";
import { CLEAR, NOTABLE } from "./inflation.js";
import { residualShares } from "./leverage.js";

const STEPS = 8;

export interface Dispersion {
  /** Pearson's statistic over its degrees of freedom. */
  readonly overall: number;
  /** For each row, how many times its variance is its family's. */
  readonly byRow: Float64Array;
  /** The candidates with which that changes. */
  readonly terms: readonly string[];
}

/** The squared Pearson residuals, the share of each that the fit leaves, and the variance of each row's count. */
interface Residuals {
  readonly squares: Float64Array;
  readonly left: Float64Array;
  readonly variances: Float64Array;
}

/** `local` is a fit in `space`, or in that with its rows tempered. */
function residualsAt(space: Space, local: Local): Residuals {
  const { family, observations } = space.rows.response;
  const { y, weights } = observations;
  const [trials, repeats] = [trialsOf(space.rows), repeatsOf(family, observations)];
  const { eta, left } = residualShares(local.objective);
  const [squares, variances] = [new Float64Array(y.length), new Float64Array(y.length)];
  const { family: parameters } = local.parameters;
  for (let i = 0; i < y.length; i++) {
    const variance = family.variance?.(eta[i], parameters) ?? 0;
    const count = repeats?.[i] ?? 1;
    if (variance > 0 && weights[i] > 0 && !(trials && weights[i] <= count)) {
      squares[i] = (weights[i] * (y[i] - family.mean(eta[i], parameters)) ** 2) / variance;
      variances[i] = (weights[i] / count) * variance;
      left[i] = count * (1 - (1 - left[i]) / Math.max(1, count));
    } else left[i] = 0;
  }
  return { squares, left, variances };
}

/** a + b V, with a >= 1 and b >= 0, which spans the quasi-Poisson's law of the variance and the negative binomial's. */
function fitDispersions({ squares, left, variances }: Residuals, overall: number): Float64Array {
  let [a, b] = [overall, 0];
  for (let step = 0; step < STEPS; step++) {
    let [count, first, second, total, moment] = [0, 0, 0, 0, 0];
    for (let i = 0; i < squares.length; i++) {
      const v = variances[i];
      const precision = 1 / (a + b * v) ** 2;
      count += precision * left[i];
      first += precision * left[i] * v;
      second += precision * left[i] * v * v;
      total += precision * squares[i];
      moment += precision * squares[i] * v;
    }
    const determinant = count * second - first * first;
    b = determinant > 1e-9 * count * second ? Math.max(0, (count * moment - first * total) / determinant) : 0;
    a = (total - b * first) / count;
    if (a < 1) [a, b] = [1, Math.max(0, (moment - first) / second)];
  }
  return variances.map((variance) => (variance > 0 ? a + b * variance : 1));
}

/** Null unless the family has no dispersion of its own, and the rows clearly show one. */
export function measureDispersion(space: Space, local: Local): Dispersion | null {
  const { exponential, support } = traitsOf(space.rows.response.family);
  const hasNoDispersion = exponential
    ? support !== "real"
    : support === "count" && local.parameters.family.length === 0;
  if (!hasNoDispersion || trialsOf(space.rows)?.every((count) => count <= 1)) return null;
  const residuals = residualsAt(space, local);
  const { squares, left, variances } = residuals;
  const freedom = sum(left);
  if (!(freedom > 1)) return null;
  const overall = sum(squares) / freedom;
  // A squared residual has the variance 2 + 1 / V, or less. A row that expects next to nothing adds next to nothing.
  const variance = sum(left.map((share, i) => share && share * (2 + 1 / Math.max(variances[i], 1 / freedom))));
  const isClear = overall > NOTABLE && excessOf({ ratio: overall, df: (2 * freedom ** 2) / variance }) > CLEAR;
  return isClear ? { overall, byRow: fitDispersions(residuals, overall), terms: [] } : null;
}

/** The space with each row's log-density divided by its dispersion, in the caller's workspace. */
export function tempered(space: Space, { byRow }: Dispersion): Space {
  const { observations } = space.rows.response;
  const trials = trialsOf(space.rows);
  const weights = observations.weights.map((weight, i) => weight / byRow[i]);
  return withObservations(space, { ...observations, weights, ...(trials && { extra: [trials] }) });
}
