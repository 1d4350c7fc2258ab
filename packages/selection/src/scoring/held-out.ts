import { indices } from "@glmm-select/core";
import { diagonal } from "@glmm-select/covariance";
import { LaplaceObjective, loadingsOf, pack } from "@glmm-select/likelihoods";
import {
  addProduct,
  addRowProducts,
  addScaledRows,
  Grouping,
  Matrix,
  toMatrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Space } from "../space/space.js";
import { problemOf } from "../space/support.js";
import type { Point } from "../space/warm-start.js";

/** The trapezoid rule, which converges geometrically on a smooth bell, in standard deviations around each row's mode. */
const SPACING = 0.75;
const NODES = indices(21).map((k) => (k - 10) * SPACING);

/** -2 times the summed log of each row's own marginal density: how well a model predicts rows of unseen groups. */
export function heldOutDeviance(space: Space, { support, parameters }: Point): number {
  return withWorkspace(() => {
    const problem = problemOf(space, support);
    const { conditional, x } = problem;
    const n = x.rows;
    const sd = Matrix.zeros(n);
    for (const [b, loadings] of loadingsOf(problem.blocks, parameters.covariance).entries()) {
      const a = addProduct(Matrix.zeros(n, loadings.columns), 1, problem.blocks[b].z, toMatrix(loadings));
      addRowProducts(sd, 1, a, a);
    }
    sd.values.set(sd.values.map(Math.sqrt));

    // Each row as a group of its own, with one effect of that sd.
    const block = { grouping: new Grouping(Int32Array.from(indices(n)), n), z: sd, form: diagonal(1) };
    const objective = new LaplaceObjective({ ...problem, blocks: [block] }, 1e-8);
    const packed = pack({ ...parameters, covariance: [Float64Array.of(1)] });
    const approximate = objective.evaluate(packed, new Float64Array(packed.length));
    if (problem.family.normal || support.blocks.length === 0 || !Number.isFinite(approximate)) return -2 * approximate;

    const { u, eta, weight } = objective.modes;
    const spread = Matrix.from(sd.values.map((s, i) => 1 / Math.sqrt(1 + s * s * weight.values[i])));
    const [peak, terms, moved] = [Matrix.zeros(n, 4), Matrix.zeros(n, 4), Matrix.zeros(n)];
    conditional.evaluate(peak, eta, parameters.family);
    const ratios = new Float64Array(n);
    for (const node of NODES) {
      conditional.evaluate(terms, addScaledRows(moved.set(eta), node, spread, sd), parameters.family);
      const [there, top, modes, widths] = [terms.values, peak.values, u.values, spread.values];
      for (let i = 0; i < n; i++) {
        const step = node * widths[i];
        ratios[i] += Math.exp(there[i] - top[i] - step * (modes[i] + step / 2)) || 0;
      }
    }
    const corrections = Matrix.from(ratios.map((ratio) => Math.log((ratio * SPACING) / Math.sqrt(2 * Math.PI))));
    return -2 * (approximate + total(corrections));
  });
}
