// The gradient function D(a) = sum over the clusters of F(a) / L, less their number. No distribution of the effects
// can raise the log-likelihood by more than its maximum.
import { indices } from "@glmm-select/core";
import {
  addCrossProduct,
  at,
  type Dense,
  dense,
  exp,
  Matrix,
  toDense,
  toMatrix,
  toRows,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { maximize, type Objective } from "@glmm-select/optimize";
import { conditionalEffects } from "../../driver/effects.js";
import type { Setting } from "./points-objective.js";
import { distance, type Support } from "./support.js";

export interface Peak {
  readonly point: Float64Array;
  /** D there. */
  readonly height: number;
}

/** "quick" tries few starts, "usual" those that top their neighbours, and "all" every one. */
export type Effort = "quick" | "usual" | "all";

const PRIMES = [2, 3, 5, 7, 11, 13, 17, 19];
export const MOST_EFFECTS = PRIMES.length;

/** log (D + clusters), which does not overflow. */
class LogGradient implements Objective {
  readonly #setting: Setting;
  readonly #logMarginals: Matrix;
  readonly #shares: Matrix;
  readonly #byRow: Matrix;

  constructor(setting: Setting, logMarginals: Matrix) {
    this.#setting = setting;
    this.#logMarginals = logMarginals;
    this.#shares = Matrix.zeros(setting.clusters.count);
    this.#byRow = Matrix.zeros(setting.clusters.eta.rows);
  }

  /** Leaves each cluster's share of the sum. */
  valueAt(point: Float64Array): number {
    const [logs, marginals] = [this.#setting.clusters.atPoint(this.#shares, point).values, this.#logMarginals.values];
    let top = -Infinity;
    for (let i = 0; i < logs.length; i++) top = Math.max(top, logs[i] - marginals[i]);
    for (let i = 0; i < logs.length; i++) logs[i] = Math.max(-300, logs[i] - marginals[i] - top);
    const whole = total(exp(this.#shares, this.#shares));
    for (let i = 0; i < logs.length; i++) logs[i] /= whole;
    return top + Math.log(whole);
  }

  evaluate(point: Float64Array, gradient: Float64Array): number {
    const { clusters, box } = this.#setting;
    const { grouping, z } = clusters.block;
    const value = this.valueAt(point);
    grouping.spread(this.#byRow.clear(), 1, clusters.score, this.#shares);
    withWorkspace(() => gradient.set(addCrossProduct(Matrix.zeros(z.columns), 1, z, this.#byRow).values));
    return value - box.push(point, gradient);
  }

  curvature(): Dense {
    const { clusters, box } = this.#setting;
    const { z } = clusters.block;
    return withWorkspace(() => {
      const weighted = clusters.weigh(Matrix.zeros(z.rows, z.columns), clusters.spread(this.#byRow, this.#shares), z);
      const result = toDense(addCrossProduct(Matrix.zeros(z.columns, z.columns), 1, z, weighted));
      for (let j = 0; j < z.columns; j++) result.values[j * (z.columns + 1)] += 1e-7 / box.scale ** 2;
      return result;
    });
  }
}

/** Each cluster's own estimate of its effects, held back a little so that it is finite. */
export function ownEstimates({ clusters, overlap, box }: Setting, { fixed, family }: Support): Dense {
  const { problem, block } = clusters;
  const q = block.z.columns;
  const sd = box.scale * (problem.family.normal ? 1e3 : 5);
  const covariance = [block.form.nearest(dense(q, q, (i, j) => (i === j ? sd * sd : 0)))];
  const [{ modes }] = conditionalEffects(problem, { fixed: overlap.join(fixed, box.centre), covariance, family });
  return dense(modes.rows, q, (i, j) => box.centre[j] + (at(modes, i, j) || 0));
}

function halton(index: number, base: number): number {
  let result = 0;
  for (let rest = index, unit = 1 / base; rest > 0; rest = Math.floor(rest / base), unit /= base)
    result += (rest % base) * unit;
  return result;
}

/** The estimates of the clusters that the mixture serves worst, points spread over the range of them all, and the walls. */
function startsFor(setting: Setting, support: Support, logMarginals: Matrix, effort: Effort): Float64Array[] {
  const { clusters, box } = setting;
  const own = ownEstimates(setting, support);
  const gains = withWorkspace(() => clusters.atOwn(Matrix.zeros(clusters.count), toMatrix(own)).toArray()).map(
    (value, i) => value - logMarginals.values[i],
  );
  const rows = toRows(own).map((row) => Float64Array.from(row));
  const worst = indices(rows.length).sort((a, b) => gains[b] - gains[a]);
  const [low, high] = [Math.min, Math.max].map((pick) => rows.reduce((a, b) => a.map((value, j) => pick(value, b[j]))));
  const q = own.columns;
  const spread = indices(effort === "quick" ? 24 * q : Math.max(200, 100 * q), 1).map((k) =>
    low.map((from, j) => from + (1.2 * halton(k, PRIMES[j]) - 0.1) * (high[j] - from)),
  );
  const walls = indices(box.reach < Infinity ? 2 * q : 0).map((k) =>
    box.centre.map((value, j) => value + (j === k >> 1 ? ((k & 1 ? 1 : -1) * box.reach * box.scale) / 2 : 0)),
  );
  const all = [
    ...support.points,
    ...worst.slice(0, effort === "quick" ? 8 : 150).map((i) => rows[i]),
    ...spread,
    ...walls,
  ];
  return [...new Map(all.map((point) => [point.join(), point])).values()];
}

/** The local maxima of D, highest first. The clusters must be set to the support's coefficients. */
export function findPeaks(setting: Setting, support: Support, logMarginals: Matrix, effort: Effort): Peak[] {
  const { count } = setting.clusters;
  return withWorkspace(() => {
    const objective = new LogGradient(setting, logMarginals);
    const starts = startsFor(setting, support, logMarginals, effort);
    const values = starts.map((point) => objective.valueAt(point));
    const neighbours = 2 * starts[0].length;
    const topsNeighbours = (point: Float64Array, k: number): boolean => {
      const gaps = starts.map((other) => distance(point, other));
      const nearestBetter = gaps.reduce(
        (least, gap, i) => (values[i] > values[k] ? Math.min(least, gap) : least),
        Infinity,
      );
      return gaps.filter((gap) => gap < nearestBetter).length > neighbours;
    };
    const options = { tolerance: (effort === "quick" ? 1e-3 : 1e-6) / count, maxIterations: 60 };
    const climbed = (effort === "all" ? starts : starts.filter(topsNeighbours))
      .map((start) => maximize(objective, start, options))
      .sort((a, b) => b.value - a.value);
    const peaks: Peak[] = [];
    for (const { x: point, value } of climbed) {
      if (peaks.some((peak) => distance(peak.point, point) < 0.01 * setting.box.scale)) continue;
      peaks.push({ point, height: count * Math.expm1(value - Math.log(count)) });
    }
    return peaks;
  });
}
