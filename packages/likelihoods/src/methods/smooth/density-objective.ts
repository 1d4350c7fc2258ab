import { indices, sum } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addOuterProduct,
  addProduct,
  affine,
  apply,
  type Dense,
  dense,
  exp,
  inner,
  Matrix,
  scaleRows,
  toMatrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import type { ClusterLikelihoods } from "../npml/clusters.js";
import type { Lattice } from "./basis.js";

export interface SmoothSetting {
  readonly clusters: ClusterLikelihoods;
  readonly lattice: Lattice;
  /** The effects are this times the lattice's coordinates. */
  readonly root: Dense;
  /** The nodes of each margin. */
  readonly nodes: readonly (readonly number[])[];
  /** The normal fit's coefficients. Those not in `free` stay, because the weights carry the effects' mean. */
  readonly frozen: Float64Array;
  readonly free: readonly number[];
  readonly familyCount: number;
}

/** Keeps products of small numbers clear of denormals. */
const LOG_FLOOR = -200;
const DIFFERENCE = 1e-6;

/** The penalized log-likelihood in the free coefficients, the family's parameters and all log-weights but the centre's. */
export class SmoothObjective implements Objective {
  readonly setting: SmoothSetting;
  /** Where the log-weights start. */
  readonly first: number;
  /** The effects at each node. */
  readonly points: readonly Float64Array[];
  lambda = 0;
  logLik = Number.NaN;
  weights: Float64Array = new Float64Array(0);
  /** A row for each cluster, and a column for each node or each cell. */
  readonly nodePosterior: Matrix;
  readonly cellPosterior: Matrix;
  readonly #rules: readonly Matrix[];
  #x: Float64Array = new Float64Array(0);
  #known: { x: Float64Array; information: Dense } | null = null;

  constructor(setting: SmoothSetting) {
    const { clusters, lattice, root, nodes, free, familyCount } = setting;
    this.setting = setting;
    this.first = free.length + familyCount;
    this.points = (nodes[1] ?? [0]).flatMap((second) =>
      nodes[0].map((first) => apply(root, [first, second].slice(0, nodes.length))),
    );
    this.#rules = [0, 1].map((m) => (nodes[m] ? toMatrix(lattice.rule(nodes[m])) : Matrix.filled(1, 1)));
    this.nodePosterior = Matrix.zeros(clusters.count, this.points.length);
    this.cellPosterior = Matrix.zeros(clusters.count, lattice.cells);
  }

  /** A cell's place among the parameters, or -1 for the centre. */
  coordinateOf(cell: number): number {
    const { centre } = this.setting.lattice;
    return cell === centre ? -1 : this.first + cell - Number(cell > centre);
  }

  unpack(x: Float64Array): { fixed: Float64Array; family: Float64Array; a: Float64Array } {
    const { frozen, free, lattice } = this.setting;
    const fixed = frozen.slice();
    for (const [k, j] of free.entries()) fixed[j] = x[k];
    const a = Float64Array.from(indices(lattice.cells), (cell) => x[this.coordinateOf(cell)] ?? 0);
    return { fixed, family: x.slice(free.length, this.first), a };
  }

  /** Fills both posteriors, and returns the log-likelihood. */
  #integrate(): number {
    const { clusters } = this.setting;
    const { nodePosterior: c, cellPosterior: f, weights } = this;
    const [n, [across, along]] = [clusters.count, this.#rules];
    for (const [g, point] of this.points.entries()) clusters.atPoint(c.column(g), point);
    const [values, top] = [c.values, new Float64Array(n).fill(-Infinity)];
    for (let j = 0; j < values.length; j += n)
      for (let i = 0; i < n; i++) if (values[j + i] > top[i]) top[i] = values[j + i];
    for (let j = 0; j < values.length; j += n)
      for (let i = 0; i < n; i++) values[j + i] = Math.max(LOG_FLOOR, values[j + i] - top[i]);
    exp(c, c);

    // F = C B, one margin at a time.
    const half = addProduct(
      Matrix.zeros(n * across.rows, along.columns),
      1,
      c.view(0, n * across.rows, along.rows),
      along,
    );
    f.clear();
    for (let k = 0; k < along.columns; k++) {
      const block = half.view(k * half.rows, n, across.rows);
      addProduct(f.column(k * across.columns, across.columns), 1, block, across);
    }
    const w = Matrix.from(weights);
    const inverse = addProduct(Matrix.zeros(n), 1, f, w);
    const result = sum(inverse.values.map((marginal, i) => Math.log(marginal) + top[i]));
    inverse.values.set(inverse.values.map((marginal) => 1 / marginal));

    const spread = addProduct(
      Matrix.zeros(across.rows, along.columns),
      1,
      across,
      w.view(0, across.columns, along.columns),
    );
    const density = addOuterProduct(Matrix.zeros(across.rows, along.rows), 1, spread, along).values;
    for (const [posterior, prior] of [
      [c, density],
      [f, weights],
    ] as const) {
      scaleRows(posterior, inverse, posterior);
      for (let j = 0; j < prior.length; j++) affine(posterior.column(j), prior[j], posterior.column(j));
    }
    return result + clusters.problem.conditional.constant;
  }

  /** The rows' scores, averaged over each cluster's posterior. */
  #addScores(gradient: Float64Array): void {
    const { clusters, free, familyCount } = this.setting;
    const { problem, block } = clusters;
    const [rowScores, own] = [Matrix.zeros(problem.x.rows), Matrix.zeros(clusters.count)];
    const inFamily = Matrix.zeros(problem.x.rows, 3 * familyCount);
    for (const [g, point] of this.points.entries()) {
      const posterior = this.nodePosterior.column(g);
      if (total(posterior) < 1e-13) continue;
      clusters.atPoint(own, point);
      block.grouping.spread(rowScores, 1, clusters.score, posterior);
      if (familyCount > 0) problem.conditional.differentiate?.(inFamily, clusters.eta, clusters.family);
      for (let j = 0; j < familyCount; j++)
        gradient[free.length + j] += inner(block.grouping.sum(own, inFamily.column(j), clusters.ones), posterior) || 0;
    }
    const { values } = addCrossProduct(Matrix.zeros(problem.x.columns), 1, problem.x, rowScores);
    for (const [k, j] of free.entries()) gradient[k] = values[j];
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    const { clusters, lattice } = this.setting;
    const { fixed, family, a } = this.unpack(x);
    const top = Math.max(...a);
    const raw = a.map((value) => Math.exp(Math.max(LOG_FLOOR, value - top)));
    const whole = sum(raw);
    [this.#x, this.weights] = [x, raw.map((value) => value / whole)];
    clusters.setParameters(fixed, family);
    return withWorkspace(() => {
      this.logLik = this.#integrate();
      if (!(this.logLik > -1e90)) return -Infinity;
      gradient.fill(0);
      if (this.first > 0) this.#addScores(gradient);
      const inWeights = this.weights.map((w, k) => total(this.cellPosterior.column(k)) - clusters.count * w);
      const value = this.logLik - lattice.roughness(a, this.lambda, inWeights);
      for (const [cell, slope] of inWeights.entries())
        if (cell !== lattice.centre) gradient[this.coordinateOf(cell)] = slope;
      return value;
    });
  }

  /** Minus the Hessian of the log-likelihood: exact among the log-weights, and by differences in the few others. */
  #information(): Dense {
    const { clusters, lattice } = this.setting;
    const [x, { cells }] = [this.#x, lattice];
    const size = x.length;
    const result = dense(size, size);
    const slopes = indices(this.first + 1).map((j) => {
      const gradient = new Float64Array(size);
      this.evaluate(j < this.first ? x.map((value, i) => (i === j ? value + DIFFERENCE : value)) : x, gradient);
      return gradient;
    });
    for (let j = 0; j < this.first; j++)
      for (let i = j; i < size; i++) {
        const entry = (slopes[this.first][i] - slopes[j][i]) / DIFFERENCE;
        result.values[i + j * size] = result.values[j + i * size] = entry;
      }
    withWorkspace(() => {
      const { weights, cellPosterior } = this;
      const gram = addGram(Matrix.zeros(cells, cells), 1, cellPosterior).values;
      const places = indices(cells).map((cell) => this.coordinateOf(cell));
      for (const [k, column] of places.entries()) {
        if (column < 0) continue;
        gram[k * (cells + 1)] += clusters.count * weights[k] - total(cellPosterior.column(k));
        for (let m = 0; m < cells; m++)
          if (places[m] >= 0)
            result.values[places[m] + column * size] = gram[m + k * cells] - clusters.count * weights[k] * weights[m];
      }
    });
    return result;
  }

  /** Visits the terms of lambda S, by parameter. */
  forEachPenaltyEntry(visit: (entry: number, value: number) => void): void {
    const size = this.#x.length;
    this.setting.lattice.forEachEntry((row, column, value) => {
      const [i, j] = [this.coordinateOf(row), this.coordinateOf(column)];
      if (i >= 0 && j >= 0) visit(i + j * size, this.lambda * value);
    });
  }

  curvature(): Dense {
    const x = this.#x;
    if (!this.#known?.x.every((value, j) => value === x[j])) this.#known = { x, information: this.#information() };
    const values = this.#known.information.values.slice();
    this.forEachPenaltyEntry((entry, value) => {
      values[entry] += value;
    });
    return { rows: x.length, columns: x.length, values };
  }
}
