import { GlmmError, indices, sum } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addProduct,
  apply,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
  inner,
  Matrix,
  submatrix,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Problem } from "../../problem/problem.js";

/** A model whose effects take a few values. The points carry the effects' mean, so the pivots of `fixed` are zero. */
export interface Support {
  readonly fixed: Float64Array;
  readonly family: Float64Array;
  readonly points: readonly Float64Array[];
  readonly masses: readonly number[];
}

export function meanOf({ points, masses }: Support): Float64Array {
  return points[0].map((_, j) => sum(points.map((point, k) => masses[k] * point[j])));
}

export function distance(a: Float64Array, b: Float64Array): number {
  let squares = 0;
  for (let j = 0; j < a.length; j++) squares += (a[j] - b[j]) ** 2;
  return Math.sqrt(squares);
}

/** Without the points whose mass is not above `least`. */
export function withoutLight(support: Support, least: number): Support {
  const kept = indices(support.masses.length).filter((k) => support.masses[k] > least);
  const whole = sum(kept.map((k) => support.masses[k]));
  return { ...support, points: kept.map((k) => support.points[k]), masses: kept.map((k) => support.masses[k] / whole) };
}

/** With points a and b replaced by their centre of mass. */
export function merged(support: Support, a: number, b: number): Support {
  const { points, masses } = support;
  const mass = masses[a] + masses[b];
  const point = points[a].map((value, j) => (masses[a] * value + masses[b] * points[b][j]) / mass);
  const others = (_: unknown, k: number): boolean => k !== a && k !== b;
  return { ...support, points: [...points.filter(others), point], masses: [...masses.filter(others), mass] };
}

/** Z = X T: how a shift of all the points can be traded for a change of the coefficients. @internal */
export class Overlap {
  /** T */
  readonly transform: Dense;
  /** One coefficient for each effect. Holding these at zero ends the trade. */
  readonly pivots: readonly number[];

  constructor({ x, blocks: [{ z }] }: Problem) {
    const [p, q] = [x.columns, z.columns];
    const transform = withWorkspace(() => {
      const gram = new Cholesky(toDense(addGram(Matrix.zeros(p, p), 1, x)), 1e-9);
      const cross = addCrossProduct(Matrix.zeros(p, q), 1, x, z);
      const columns = indices(q).map((j) => gram.solve(cross.column(j).values));
      const result = dense(p, q, (i, j) => (Math.abs(columns[j][i]) > 1e-8 ? columns[j][i] : 0));
      const residual = addProduct(z.clone(), -1, x, toMatrix(result));
      return inner(residual, residual) < 1e-10 * inner(z, z) ? result : null;
    });
    if (!transform) {
      const cause = "NPML leaves the mean of the random effects free, so each of them needs its fixed effect.";
      throw new GlmmError("unsupported", cause, "Add the random term's effects to the fixed part.");
    }
    const rest = { ...transform, values: transform.values.slice() };
    this.transform = transform;
    this.pivots = indices(q).map((j) => {
      const pivot = indices(p).reduce((a, b) => (Math.abs(at(rest, b, j)) > Math.abs(at(rest, a, j)) ? b : a));
      for (let later = j + 1; later < q; later++) {
        const ratio = at(rest, pivot, later) / at(rest, pivot, j);
        for (let i = 0; i < p; i++) rest.values[i + later * p] -= ratio * at(rest, i, j);
      }
      return pivot;
    });
  }

  involves(coefficient: number): boolean {
    return indices(this.transform.columns).some((j) => at(this.transform, coefficient, j) !== 0);
  }

  /** The coefficients, with the effects' mean in them. */
  join(fixed: Float64Array, mean: Float64Array): Float64Array {
    return apply(this.transform, mean).map((value, j) => value + fixed[j]);
  }

  /** The inverse of `join`. */
  split(whole: Float64Array): { fixed: Float64Array; mean: Float64Array } {
    const { transform, pivots } = this;
    const square = submatrix(transform, pivots, indices(pivots.length));
    const wanted = crossProduct(
      square,
      dense(pivots.length, 1, (i) => whole[pivots[i]]),
    );
    const mean = new Cholesky(crossProduct(square)).solve(wanted.values);
    return { mean, fixed: apply(transform, mean).map((value, j) => (pivots.includes(j) ? 0 : whole[j] - value)) };
  }
}

/** Clusters with a single outcome pull a point to infinity. A wall far out, where that no longer matters, stops it. */
export class Box {
  readonly centre: Float64Array;
  /** The unit of the predictor. */
  readonly scale: number;
  /** In that unit. */
  readonly reach: number;

  constructor(centre: Float64Array, scale: number, reach: number) {
    this.centre = centre;
    this.scale = scale;
    this.reach = reach;
  }

  /** The wall's cost at a point. Its push is added to `gradient`. */
  push(point: Float64Array, gradient: Float64Array): number {
    let cost = 0;
    for (let j = 0; j < point.length; j++) {
      const offset = (point[j] - this.centre[j]) / this.scale;
      const excess = Math.max(0, Math.abs(offset) - this.reach);
      gradient[j] -= (1e-3 * Math.sign(offset) * excess ** 2) / this.scale;
      cost += (1e-3 * excess ** 3) / 3;
    }
    return cost;
  }
}
