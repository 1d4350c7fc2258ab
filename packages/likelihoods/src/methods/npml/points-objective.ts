import { concatenate, indices, sum } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addScaled,
  affine,
  at,
  Cholesky,
  type Dense,
  dense,
  inner,
  Matrix,
  scaleRows,
  toDense,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { familyInformation } from "../../driver/family-information.js";
import { zeroNonFinite } from "../integral/node-sums.js";
import { type ClusterLikelihoods, mix } from "./clusters.js";
import type { Box, Overlap, Support } from "./support.js";

/** What stays the same while the points change. */
export interface Setting {
  readonly clusters: ClusterLikelihoods;
  readonly overlap: Overlap;
  readonly box: Box;
  /** Of a normal prior, for each coefficient. */
  readonly precisions: Float64Array;
}

/** How much of the missing information to take off the complete, in the order tried. The last gives EM's step. */
const BLENDS = [1, 0.999, 0.99, 0.9, 0.5, 0];

/**
 * The log-likelihood of a mixture of points. Its vector has each class's point and log-mass, then the coefficients,
 * then the family's parameters. The pivots and the heaviest class's log-mass are held.
 */
export class PointsObjective implements Objective {
  readonly start: Float64Array;
  /** Where the coefficients begin. */
  readonly first: number;
  readonly posterior: Matrix;
  readonly logF: Matrix;
  readonly logMarginals: Matrix;
  readonly rowScores: Matrix;
  /** Without the prior and the wall, at the point last evaluated. */
  logLik = -Infinity;
  readonly #setting: Setting;
  readonly #held: readonly number[];
  /** The rows' scores in each class. */
  readonly #scores: Matrix;
  #support: Support;

  constructor(setting: Setting, support: Support) {
    const { points, masses, fixed, family } = support;
    const { count, problem } = setting.clusters;
    const width = points[0].length + 1;
    this.#setting = setting;
    this.#support = support;
    this.first = points.length * width;
    this.start = concatenate([...points.flatMap((point, k) => [point, [Math.log(masses[k])]]), fixed, family]);
    const heaviest = masses.indexOf(Math.max(...masses));
    this.#held = [(heaviest + 1) * width - 1, ...setting.overlap.pivots.map((j) => this.first + j)];
    [this.posterior, this.logF] = [0, 1].map(() => Matrix.zeros(count, points.length));
    this.logMarginals = Matrix.zeros(count);
    this.rowScores = Matrix.zeros(problem.x.rows);
    this.#scores = Matrix.zeros(problem.x.rows, points.length);
  }

  supportAt(x: Float64Array): Support {
    const { points, fixed } = this.#support;
    const q = points[0].length;
    const logs = points.map((_, k) => x[k * (q + 1) + q]);
    const raw = logs.map((value) => Math.exp(value - Math.max(...logs)));
    return {
      fixed: x.slice(this.first, this.first + fixed.length),
      family: x.slice(this.first + fixed.length),
      points: points.map((_, k) => x.slice(k * (q + 1), k * (q + 1) + q)),
      masses: raw.map((value) => value / sum(raw)),
    };
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { clusters, box, precisions } = this.#setting;
    const { problem, block } = clusters;
    this.#support = this.supportAt(x);
    const { fixed, family, points, masses } = this.#support;
    const [p, q, m] = [fixed.length, block.z.columns, family.length];
    clusters.setParameters(fixed, family);
    return withWorkspace(() => {
      const familyScores = Matrix.zeros(clusters.count, m * points.length);
      const terms = Matrix.zeros(problem.x.rows, 3 * m);
      for (const [k, point] of points.entries()) {
        clusters.atPoint(this.logF.column(k), point);
        this.#scores.column(k).set(clusters.score);
        if (m > 0)
          block.grouping.sum(familyScores.column(k * m, m), this.#familyTerms(terms).column(0, m), clusters.ones);
      }
      this.logLik = problem.conditional.constant + mix(this.posterior, this.logMarginals, this.logF, masses);
      let value = this.logLik;
      gradient.fill(0);
      this.rowScores.clear();
      const weighted = Matrix.zeros(problem.x.rows);
      for (const [k, point] of points.entries()) {
        const [shares, own] = [this.posterior.column(k), gradient.subarray(k * (q + 1))];
        addScaled(this.rowScores, 1, block.grouping.spread(weighted.clear(), 1, this.#scores.column(k), shares));
        own.set(addCrossProduct(Matrix.zeros(q), 1, block.z, weighted).values);
        own[q] = total(shares) - clusters.count * masses[k];
        value -= box.push(point, own);
        for (let j = 0; j < m; j++) gradient[this.first + p + j] += inner(familyScores.column(k * m + j), shares);
      }
      const slopes = addCrossProduct(Matrix.zeros(p), 1, problem.x, this.rowScores).values;
      for (let j = 0; j < p; j++) {
        gradient[this.first + j] = slopes[j] - precisions[j] * fixed[j];
        value -= (precisions[j] * fixed[j] ** 2) / 2;
      }
      for (const j of this.#held) gradient[j] = 0;
      return value;
    });
  }

  #familyTerms(out: Matrix): Matrix {
    const { problem, eta, family } = this.#setting.clusters;
    if (family.length > 0) problem.conditional.differentiate?.(out, eta, family);
    zeroNonFinite(out);
    return out;
  }

  /** The information if the classes were known, and what not knowing them takes from it (Louis 1982). */
  information(): { readonly complete: Dense; readonly missing: Dense } {
    const { clusters, precisions } = this.#setting;
    const { problem, block, count } = clusters;
    const { x } = problem;
    const { fixed, family, points, masses } = this.#support;
    const [p, q, m, n, { first }] = [fixed.length, block.z.columns, family.length, this.start.length, this];
    const [complete, missing] = [dense(n, n), dense(n, n)];
    const [coefficients, own] = [indices(p, first), indices(m, first + p)];
    const add = (to: Dense, part: Dense, rows: readonly number[], columns = rows): void => {
      for (const [b, j] of columns.entries()) {
        for (const [a, i] of rows.entries()) {
          to.values[i + j * n] += at(part, a, b);
          if (rows !== columns) to.values[j + i * n] += at(part, a, b);
        }
      }
    };
    const cross = (a: Matrix, b: Matrix): Dense =>
      withWorkspace(() => toDense(addCrossProduct(Matrix.zeros(a.columns, b.columns), 1, a, b)));

    withWorkspace(() => {
      const [byRow, terms] = [Matrix.zeros(x.rows), Matrix.zeros(x.rows, 3 * m)];
      const [weightedX, pooledX, weightedZ] = [p, p, q].map((columns) => Matrix.zeros(x.rows, columns));
      const [scores, weighted] = [0, 1].map(() => Matrix.zeros(count, q + 1 + p + m));
      const meanScores = Matrix.zeros(count, n);
      scores.column(q).values.fill(1);
      for (const [k, point] of points.entries()) {
        const [shares, effects] = [this.posterior.column(k), indices(q, k * (q + 1))];
        clusters.atPoint(weighted.column(0), point);
        clusters.spread(byRow, shares);
        block.grouping.sum(scores.column(0, q), block.z, clusters.score);
        block.grouping.sum(scores.column(q + 1, p), x, clusters.score);
        block.grouping.sum(scores.column(q + 1 + p, m), this.#familyTerms(terms).column(0, m), clusters.ones);
        scaleRows(weighted, shares, scores);
        add(missing, cross(weighted, scores), [...indices(q + 1, k * (q + 1)), ...coefficients, ...own]);
        meanScores.column(k * (q + 1), q + 1).set(weighted.column(0, q + 1));
        addScaled(meanScores.column(first, p + m), 1, weighted.column(q + 1, p + m));

        addScaled(pooledX, 1, clusters.weigh(weightedX, byRow, x));
        add(complete, cross(block.z, clusters.weigh(weightedZ, byRow, block.z)), effects);
        add(complete, cross(x, weightedZ), coefficients, effects);
        const pulls = scaleRows(terms.column(m, m), byRow, affine(terms.column(m, m), -1, terms.column(m, m)));
        add(complete, cross(x, pulls), coefficients, own);
        add(complete, cross(block.z, pulls), effects, own);
        const curvature = familyInformation(problem.conditional, clusters.eta, family, byRow);
        if (curvature.values.every(Number.isFinite)) add(complete, curvature, own);
      }
      add(complete, cross(x, pooledX), coefficients);
      add(missing, toDense(addGram(Matrix.zeros(n, n), -1, meanScores)), indices(n));
    });
    const inMasses = dense(masses.length, masses.length, (a, b) => count * masses[a] * (Number(a === b) - masses[b]));
    add(
      complete,
      inMasses,
      masses.map((_, k) => k * (q + 1) + q),
    );
    for (const [j, precision] of precisions.entries()) complete.values[(first + j) * (n + 1)] += precision;
    for (const { values } of [complete, missing]) {
      for (const j of this.#held) for (let i = 0; i < n; i++) values[i + j * n] = values[j + i * n] = 0;
    }
    return { complete, missing };
  }

  /** The observed information where that is positive definite, and otherwise a blend with the complete one. */
  curvature(blends: readonly number[] = BLENDS): Dense {
    const { complete, missing } = this.information();
    const n = complete.rows;
    for (let j = 0; j < this.first; j++) complete.values[j * (n + 1)] += 1e-7 / this.#setting.box.scale ** 2;
    for (const j of this.#held) complete.values[j * (n + 1)] = 1;
    for (const blend of blends) {
      const result = dense(n, n, (i, j) => at(complete, i, j) - blend * at(missing, i, j));
      if (new Cholesky(result, 1e-9).dropped.length === 0) return result;
    }
    return complete;
  }
}
