// The statistics of the moment estimator and their expectations (Jiang, 2007, section 4.2.3).
// With a = w y they are X'a, and for each factor the sum of a_s a_t over the pairs of rows that share a level.

import { concatenate, dot, indices, type Random, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import type { Problem } from "@glmm-select/likelihoods";
import { apply, type Dense, dense, toDense } from "@glmm-select/linalg";

const NONE = new Float64Array(0);

/** The trapezoid rule for the standard normal, whose error on a smooth integrand falls exponentially in the step. */
export const NODES: readonly { z: number; weight: number }[] = indices(41, -20).map((k) => {
  const z = 0.4 * k;
  return { z, weight: (0.4 * Math.exp((-z * z) / 2)) / Math.sqrt(2 * Math.PI) };
});

interface Cells {
  readonly index: Int32Array;
  readonly levels: number;
}

function intersect(a: Cells, b: Cells): Cells {
  const codes = new Map<number, number>();
  const index = a.index.map((level, i) => {
    const key = level * b.levels + b.index[i];
    if (!codes.has(key)) codes.set(key, codes.size);
    return codes.get(key) as number;
  });
  return { index, levels: codes.size };
}

export function cellSums({ index, levels }: Cells, a: Float64Array): Float64Array {
  const sums = new Float64Array(levels);
  for (let i = 0; i < a.length; i++) sums[index[i]] += a[i];
  return sums;
}

/** For each cell, the sum of a_s a_t over its pairs of different rows. */
export function pairSums({ index, levels }: Cells, a: Float64Array): Float64Array {
  const [before, pairs] = [new Float64Array(levels), new Float64Array(levels)];
  for (let i = 0; i < a.length; i++) {
    pairs[index[i]] += 2 * a[i] * before[index[i]];
    before[index[i]] += a[i];
  }
  return pairs;
}

/** Its parameters `psi` are the coefficients and then each factor's variance. */
export class Statistics {
  readonly problem: Problem;
  readonly x: Dense;
  readonly factors: readonly Cells[];
  /** For each set of factors, written as bits, the rows that share all of them. */
  readonly #cells: Cells[];

  constructor(problem: Problem) {
    this.problem = problem;
    this.x = toDense(problem.x);
    this.factors = problem.blocks.map(({ grouping }) => grouping);
    this.#cells = [{ index: new Int32Array(this.x.rows), levels: 1 }];
    for (const factor of this.factors) {
      this.#cells.push(...this.#cells.map((cells, set) => (set === 0 ? factor : intersect(cells, factor))));
    }
  }

  predictor(psi: Float64Array): Float64Array {
    return apply(this.x, psi.subarray(0, this.x.columns)).map(
      (value, i) => value + (this.problem.offset?.values[i] ?? 0),
    );
  }

  linearSums(a: Float64Array): number[] {
    const { rows, columns, values } = this.x;
    return indices(columns).map((j) => dot(a, values.subarray(j * rows)));
  }

  /** E a, given that `shift` is added to the predictor and that normal effects of this `variance` are still unknown. */
  means(eta: Float64Array, shift: number, variance: number): Float64Array {
    const { family, observations } = this.problem;
    const result = new Float64Array(eta.length);
    const isClosed = traitsOf(family).link.isLog || variance < 1e-14;
    for (const { z, weight } of isClosed ? [{ z: Math.sqrt(variance) / 2, weight: 1 }] : NODES) {
      const moved = shift + z * Math.sqrt(variance);
      for (let i = 0; i < eta.length; i++)
        result[i] += weight * observations.weights[i] * family.mean(eta[i] + moved, NONE);
    }
    return result;
  }

  /** The expected pair sums of each of `cells`, if their rows have in common the part `shared` of the variance. */
  #expectedPairs(eta: Float64Array, shared: number, total: number, cells: readonly Cells[]): Float64Array[] {
    const results = cells.map(({ levels }) => new Float64Array(levels));
    // Under the log link the pairs grow as exp(2 shift), whose mean is its value at the shift `shared`.
    const nodes = traitsOf(this.problem.family).link.isLog ? [{ z: Math.sqrt(shared), weight: 1 }] : NODES;
    for (const { z, weight } of nodes) {
      const a = this.means(eta, z * Math.sqrt(shared), Math.max(0, total - shared));
      for (const [c, own] of cells.entries()) {
        const pairs = pairSums(own, a);
        for (let k = 0; k < pairs.length; k++) results[c][k] += weight * pairs[k];
      }
    }
    return results;
  }

  /** With `byLevel`, which needs a single factor, each level has its own pair sum. */
  observed(y: Float64Array, byLevel = false): Float64Array {
    const a = y.map((value, i) => value * this.problem.observations.weights[i]);
    const pairs = this.factors.map((factor) => pairSums(factor, a));
    return concatenate([this.linearSums(a), byLevel ? pairs[0] : pairs.map(sum)]);
  }

  expected(psi: Float64Array, byLevel = false): Float64Array {
    const [eta, variances] = [this.predictor(psi), psi.subarray(this.x.columns)];
    const total = sum(variances);
    const linear = this.linearSums(this.means(eta, 0, total));
    if (byLevel) return concatenate([linear, ...this.#expectedPairs(eta, total, total, this.factors)]);
    const pairs = new Float64Array(variances.length);
    const sets = indices(this.#cells.length - 1, 1);
    for (const set of sets) {
      // The pairs that share exactly these factors, by inclusion and exclusion.
      const members = (bits: number): number[] => indices(pairs.length).filter((r) => (bits >> r) & 1);
      const larger = sets.filter((other) => (other & set) === set);
      const shared = sum(members(set).map((r) => variances[r]));
      const parts = this.#expectedPairs(
        eta,
        shared,
        total,
        larger.map((other) => this.#cells[other]),
      );
      const exact = sum(parts.map((part, k) => (-1) ** members(larger[k] ^ set).length * sum(part)));
      for (const r of members(set)) pairs[r] += exact;
    }
    return concatenate([linear, pairs]);
  }

  /** The observed statistics of `count` data sets drawn at `psi`, centred, a column for each. */
  simulate(psi: Float64Array, count: number, random: Random): Dense {
    const { family, observations } = this.problem;
    const [eta, centre] = [this.predictor(psi), this.expected(psi)];
    const result = dense(psi.length, count);
    for (let draw = 0; draw < count; draw++) {
      const own = eta.slice();
      for (const [r, { index, levels }] of this.factors.entries()) {
        const effects = indices(levels).map(() => Math.sqrt(psi[this.x.columns + r]) * random.normal());
        for (let i = 0; i < own.length; i++) own[i] += effects[index[i]];
      }
      const y = own.map((value, i) => family.sample?.(value, NONE, observations.weights[i], random) ?? Number.NaN);
      result.values.set(
        this.observed(y).map((value, j) => value - centre[j]),
        draw * psi.length,
      );
    }
    return result;
  }
}
