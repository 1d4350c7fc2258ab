// The narrow normals on a lattice of knots, their roughness penalty, and the grid on which they are integrated.
import { indices, LOG_TWO_PI } from "@glmm-select/core";
import { type Dense, dense } from "@glmm-select/linalg";

/** The differences of order 0 to 3. */
const DIFFERENCES = [[1], [-1, 1], [1, -2, 1], [-1, 3, -3, 1]];
/** In standard deviations of the normal fit. */
const REACH = 4.5;

/** A combination of the log-weights of some cells, whose square the penalty charges. */
type Difference = readonly (readonly [cell: number, weight: number])[];

/**
 * All third differences, the mixed ones too, weighted so that the penalty does not depend on the axes' direction.
 * They vanish on the log of a normal density and on nothing else, so heavy smoothing leads back to the normal model.
 */
function thirdDifferences(count: number, dimension: number): Difference[] {
  const height = count ** (dimension - 1);
  return indices(dimension === 1 ? 1 : 4).flatMap((order) => {
    const [across, along] = [DIFFERENCES[3 - order], DIFFERENCES[order]];
    const scale = Math.sqrt(Math.abs(DIFFERENCES[3][order]));
    const stencil = along.flatMap((up, t) => across.map((over, s) => [s + t * count, scale * over * up]));
    const corners = indices(height - order).flatMap((row) => indices(count - 3 + order, row * count));
    return corners.map((corner) => stencil.map(([step, weight]) => [corner + step, weight] as const));
  });
}

export class Lattice {
  readonly dimension: number;
  /** Along each margin. */
  readonly knots: readonly number[];
  /** The sd of each normal. */
  readonly width: number;
  readonly cells: number;
  readonly centre: number;
  /** The rank of the penalty. */
  readonly rank: number;
  readonly #differences: readonly Difference[];

  constructor(dimension: number) {
    // A step costs the cube of the cells, and data rarely resolve a surface as finely as a curve.
    const half = dimension === 1 ? 15 : 10;
    const count = 2 * half + 1;
    this.dimension = dimension;
    this.knots = indices(count, -half).map((k) => (k * REACH) / half);
    this.width = (2 * REACH) / (3 * half);
    this.cells = count ** dimension;
    this.centre = (this.cells - 1) / 2;
    this.rank = this.cells - ((dimension + 1) * (dimension + 2)) / 2;
    this.#differences = thirdDifferences(count, dimension);
  }

  #position(cell: number, margin: number): number {
    return Math.floor(cell / this.knots.length ** margin) % this.knots.length;
  }

  /** A row for each cell. */
  means(): Dense {
    return dense(this.cells, this.dimension, (cell, margin) => this.knots[this.#position(cell, margin)]);
  }

  isOnEdge(cell: number): boolean {
    return indices(this.dimension).some((margin) => this.#position(cell, margin) % (this.knots.length - 1) === 0);
  }

  /** The log-weights of the standard normal. */
  normalLogWeights(): number[] {
    const squares = (cell: number): number =>
      indices(this.dimension).reduce((total, margin) => total + this.knots[this.#position(cell, margin)] ** 2, 0);
    return indices(this.cells).map((cell) => -squares(cell) / (2 * (1 - this.width ** 2)));
  }

  /** Returns lambda a'S a / 2, and subtracts its gradient from `gradient`. */
  roughness(a: Float64Array, lambda: number, gradient: Float64Array): number {
    let result = 0;
    for (const run of this.#differences) {
      const difference = run.reduce((total, [cell, weight]) => total + weight * a[cell], 0);
      result += (lambda * difference * difference) / 2;
      for (const [cell, weight] of run) gradient[cell] -= lambda * difference * weight;
    }
    return result;
  }

  /** Visits the terms that add up to S. */
  forEachEntry(visit: (row: number, column: number, value: number) => void): void {
    for (const run of this.#differences)
      for (const [row, left] of run) for (const [column, right] of run) visit(row, column, left * right);
  }

  /**
   * Equally spaced nodes for one margin, about one sd of the narrowest integrand apart, at which the trapezoid rule
   * is right to some six digits. `information` is the most that a cluster has on this margin.
   */
  nodes(information: number): number[] {
    const end = REACH + 5 * this.width;
    const half = Math.ceil((end * Math.sqrt(this.width ** -2 + 1.5 * information)) / 1.15);
    return indices(2 * half + 1, -half).map((g) => (g * end) / half);
  }

  /** B: the step times each normal's density, with a row for each node. */
  rule(nodes: readonly number[]): Dense {
    const logScale = Math.log((nodes[1] - nodes[0]) / this.width) - LOG_TWO_PI / 2;
    return dense(nodes.length, this.knots.length, (g, k) => {
      const distance = (nodes[g] - this.knots[k]) / this.width;
      return Math.abs(distance) > 15 ? 0 : Math.exp(logScale - (distance * distance) / 2);
    });
  }
}
