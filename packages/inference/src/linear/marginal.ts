import { indices } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { loadingsOf, RandomSystem } from "@glmm-select/likelihoods";
import {
  addCrossProduct,
  addGram,
  addProduct,
  at,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  overlap,
  product,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import { type LinearRows, soleGrouping } from "./rows.js";

/** A direction V_r in which V can move: a change `shape` in one block's G, or null for the residual variance. */
export type Component = { readonly block: number; readonly shape: Dense } | null;

export function isLinearInEntries({ pattern, invariance, rank, size }: CovarianceForm): boolean {
  return pattern === "diagonal" || (invariance === "linear" && rank === size);
}

/** The entries of G where it is linear in them, so that they count on the boundary too, and otherwise dG / d parameter. */
function shapesOf(form: CovarianceForm, parameters: Float64Array): Dense[] {
  const { size } = form;
  const unit = (a: number, b: number): Dense =>
    dense(size, size, (i, j) => Number((i === a && j === b) || (i === b && j === a)));
  if (form.pattern === "diagonal") return indices(size).map((a) => unit(a, a));
  if (isLinearInEntries(form)) {
    return indices(size).flatMap((a) => indices(a + 1).map((b) => unit(a, b)));
  }
  const loadings = form.loadings(parameters);
  return form.derivatives(parameters).map((entries) => {
    const change = dense(size, form.rank);
    for (const { row, column, value } of entries) change.values[row + column * size] += value;
    const half = outerProduct(change, loadings);
    return dense(size, size, (i, j) => at(half, i, j) + at(half, j, i));
  });
}

export function cross(a: Matrix, b: Matrix): Dense {
  return withWorkspace(() => toDense(addCrossProduct(Matrix.zeros(a.columns, b.columns), 1, a, b)));
}

/** V = I + Z G Z', in units of the residual variance, as an operator. It lives in the current workspace. */
export class Marginal {
  readonly data: LinearRows;
  readonly x: Matrix;
  /** Each block's G. */
  readonly covariances: readonly Dense[];
  readonly components: readonly Component[];
  /** V^-1 X */
  readonly weightedX: Matrix;
  /** C = (X'V^-1 X)^-1 */
  readonly vcov: Dense;
  readonly #system: RandomSystem;

  constructor(data: LinearRows) {
    const { xy, blocks, relative } = data;
    const loadings = loadingsOf(blocks, relative);
    this.data = data;
    this.x = xy.column(0, xy.columns - 1);
    this.covariances = loadings.map((own) => outerProduct(own));
    this.components = [
      ...blocks.flatMap(({ form }, block) => shapesOf(form, relative[block]).map((shape) => ({ block, shape }))),
      ...(data.knownSigma === null ? [null] : []),
    ];
    this.#system = new RandomSystem(blocks);
    this.#system.setLoadings(loadings);
    this.#system.solver.factor(Matrix.filled(xy.rows, 1));
    this.weightedX = this.solve(this.x);
    this.vcov = new Cholesky(cross(this.x, this.weightedX), 1e-15).inverse();
  }

  /** A new matrix V^-1 v. */
  solve(v: Matrix): Matrix {
    return this.#system.solveMarginal(v.clone());
  }

  /** Z'v for one block and one column, levels by effects. */
  gather(block: number, v: Matrix): Matrix {
    const { grouping, z } = this.data.blocks[block];
    return grouping.sum(Matrix.zeros(grouping.levels, z.columns), z, v);
  }

  /** K a, where K is the covariance among the block's levels. */
  relate(block: number, a: Matrix): Matrix {
    const { grouping } = this.data.blocks[block];
    return grouping.prior?.applyCovariance(Matrix.zeros(a.rows, a.columns), a) ?? a;
  }

  /** out += Z (K a shape) */
  scatter(out: Matrix, block: number, shape: Dense, a: Matrix): Matrix {
    const { grouping, z } = this.data.blocks[block];
    return withWorkspace(() => {
      const effects = addProduct(Matrix.zeros(a.rows, a.columns), 1, this.relate(block, a), toMatrix(shape));
      return grouping.spread(out, 1, z, effects);
    });
  }

  /** A new matrix V_r v. */
  times(component: Component, v: Matrix): Matrix {
    if (!component) return v.clone();
    const { block, shape } = component;
    const result = Matrix.zeros(v.rows, v.columns);
    for (let j = 0; j < v.columns; j++) {
      withWorkspace(() => this.scatter(result.column(j), block, shape, this.gather(block, v.column(j))));
    }
    return result;
  }

  /** Block b's columns of Z for one level, for one column of the root of K, or for all of independent clusters. */
  #probe(block: number, level: number | null): Matrix {
    const { grouping, z } = this.data.blocks[block];
    if (level === null) return z;
    const u = grouping.prior?.rootColumn(level) ?? Matrix.zeros(grouping.levels);
    if (!grouping.prior) u.values[level] = 1;
    const result = Matrix.zeros(z.rows, z.columns);
    for (let j = 0; j < z.columns; j++) grouping.spread(result.column(j), 1, z.column(j), u);
    return result;
  }

  /** A new matrix P v = V^-1 (v - X C X'V^-1 v). */
  project(v: Matrix): Matrix {
    return addProduct(this.solve(v), -1, this.weightedX, toMatrix(product(this.vcov, cross(this.weightedX, v))));
  }

  /** v'V_r v for each component. */
  forms(v: Matrix): Dense[] {
    return withWorkspace(() => {
      const gathered = this.data.blocks.map(({ grouping, z }) =>
        indices(z.columns).map((a) => grouping.sum(Matrix.zeros(grouping.levels, v.columns), v, z.column(a))),
      );
      return this.components.map((component) => {
        if (!component) return toDense(addGram(Matrix.zeros(v.columns, v.columns), 1, v));
        const [{ block, shape }, result] = [component, Matrix.zeros(v.columns, v.columns)];
        for (const [entry, weight] of shape.values.entries()) {
          if (weight === 0) continue;
          const [left, right] = [entry % shape.rows, Math.floor(entry / shape.rows)].map((a) => gathered[block][a]);
          withWorkspace(() => addCrossProduct(result, weight, left, this.relate(block, right)));
        }
        return toDense(result);
      });
    });
  }

  /**
   * Adds tr(M V_r M V_s) to entry (r, s) of `out` for the components s of one block, where M is P or V^-1.
   * Returns tr(M Z G Z') + tr(M^2 Z G Z').
   */
  addTraces(out: Dense, block: number, isRestricted: boolean): number {
    const { components, covariances, data } = this;
    const { grouping } = data.blocks[block];
    const count = grouping.prior?.rank ?? grouping.levels;
    let total = 0;
    for (const level of soleGrouping(data.blocks) && !isRestricted ? [null] : indices(count)) {
      withWorkspace(() => {
        const probe = this.#probe(block, level);
        const v = isRestricted ? this.project(probe) : this.solve(probe);
        total += overlap(covariances[block], cross(v, probe)) + overlap(covariances[block], cross(v, v));
        for (const [r, form] of this.forms(v).entries()) {
          for (const [s, column] of components.entries()) {
            if (column?.block === block) out.values[r + s * out.rows] += overlap(column.shape, form);
          }
        }
      });
    }
    return total;
  }

  /** tr(V^-1 V_r V^-1 V_s), which is twice the ML information. */
  traces(): Dense {
    const { components, data } = this;
    const k = components.length;
    const result = dense(k, k);
    // V is I plus the blocks' Z G Z', which gives tr(V^-2) from the traces that involve a block.
    const residualTrace = data.blocks.reduce(
      (left, _, block) => left - this.addTraces(result, block, false),
      data.rows,
    );
    if (data.knownSigma !== null) return result;
    for (let r = 0; r < k; r++) result.values[r + (k - 1) * k] = r < k - 1 ? at(result, k - 1, r) : residualTrace;
    return result;
  }
}
