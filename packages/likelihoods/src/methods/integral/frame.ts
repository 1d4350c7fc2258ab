import { addScaledRows, affine, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";
import type { RandomSystem } from "../../system/random-system.js";
import type { Weights } from "../../system/solver.js";

/**
 * The map from a standard node e to the effects mode + C'^-1 e, where C C' = H, and its part in the gradient.
 * With g the slope of the log-integrand at a node and S the symmetric matrix that has the lower triangle of
 * I + E[e (C^-1 g)'], a change of H changes the log-integral by -tr(B dH) / 2, where B = C'^-1 S C^-1.
 */
export interface Frame {
  /** Takes up the H that the system has just factored from these weights. */
  align(weights: Weights): void;
  /** out = C'^-1 e */
  displace(out: Matrix, node: Matrix): Matrix;
  /** Adds e g' for the node last displaced. `slope` is g times the node's weight. */
  accumulate(node: Matrix, slope: Matrix): void;
  /** Writes A B, shaped like A. `shares` is the reciprocal of each component's summed weights. */
  sensitivityRows(out: readonly Matrix[], shares: Matrix): void;
}

/** With one grouping factor, the clusters go side by side through the system's own factors. */
export class ClusterFrame implements Frame {
  readonly #system: RandomSystem;
  readonly #levels: number;
  readonly #rank: number;
  /** Column b + a rank holds the sum of e_a g_b. */
  readonly #moments: Matrix;

  constructor(system: RandomSystem) {
    const [{ grouping, a }] = system.factors;
    this.#system = system;
    [this.#levels, this.#rank] = [grouping.levels, a.columns];
    this.#moments = Matrix.zeros(grouping.levels, a.columns ** 2);
  }

  align(): void {
    this.#moments.clear();
  }

  displace(out: Matrix, node: Matrix): Matrix {
    return this.#system.solver.back(out.set(node));
  }

  accumulate(node: Matrix, slope: Matrix): void {
    const [levels, r] = [this.#levels, this.#rank];
    const slopes = slope.view(0, levels, r);
    for (let a = 0; a < r; a++) addScaledRows(this.#moments.column(a * r, r), 1, node.view(a * levels, levels), slopes);
  }

  sensitivityRows([out]: readonly Matrix[], shares: Matrix): void {
    const { solver, factors } = this.#system;
    const r = this.#rank;
    const s = scaleRows(this.#moments, shares, this.#moments);
    for (let a = 0; a < r; a++) solver.forward(s.column(a * r, r));
    for (let a = 0; a < r; a++) {
      affine(s.column(a * (r + 1)), 1, s.column(a * (r + 1)), 1);
      for (let b = 0; b < a; b++) s.column(a + b * r).set(s.column(b + a * r));
    }
    for (let a = 0; a < r; a++) solver.back(s.column(a * r, r));
    withWorkspace(() => {
      const column = Matrix.zeros(this.#levels, r);
      for (let a = 0; a < r; a++) {
        for (let b = 0; b < r; b++) column.column(b).set(s.column(a + b * r));
        factors[0].grouping.spread(out.column(a).clear(), 1, factors[0].a, solver.back(column));
      }
    });
  }
}
