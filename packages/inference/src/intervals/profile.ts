import { dot } from "@glmm-select/core";
import { Cholesky, type Dense, dense } from "@glmm-select/linalg";
import { type Maximum, maximize, type Objective, positiveDefinite } from "@glmm-select/optimize";
import type { Quantity } from "./quantities.js";

/** The spring's stiffness, against the likelihood's curvature over the distance already covered. */
const STIFFNESS = 30;
const MOST_STEPS = 60;
/** In the root of the deviance. */
const TOLERANCE = 1e-4;

/**
 * Profiles of a log-likelihood. A maximum of it less a spring k (value - anchor)^2 / 2 lies on the value's profile,
 * whose slope there is k (value - anchor). So any smooth function is profiled without a constraint or a change of
 * parameters, and Newton's method finds each limit.
 */
export class Profiler {
  readonly #likelihood: Objective;
  readonly #peak: Maximum;
  readonly #curvature: Cholesky;
  /** About one standard error of each coordinate. */
  readonly #units: Float64Array;
  readonly #onStep: () => void;

  constructor(likelihood: Objective, start: Float64Array, onStep: () => void) {
    this.#likelihood = likelihood;
    this.#peak = maximize(likelihood, start);
    const curvature = positiveDefinite(likelihood.curvature());
    this.#curvature = new Cholesky(curvature);
    this.#units = start.map((_, j) => 1 / Math.sqrt(curvature.values[j * (start.length + 1)]));
    this.#onStep = onStep;
  }

  #gradientOf({ value }: Quantity, x: Float64Array): Float64Array {
    const moved = x.slice();
    return this.#units.map((unit, j) => {
      const step = 1e-4 * unit;
      moved[j] = x[j] + step;
      const ahead = value(moved);
      moved[j] = x[j] - step;
      const behind = value(moved);
      moved[j] = x[j];
      return (ahead - behind) / (2 * step);
    });
  }

  #pull(quantity: Quantity, anchor: number, stiffness: number, start: Float64Array): Maximum {
    let slope: Float64Array = start;
    const likelihood = this.#likelihood;
    const sprung: Objective = {
      evaluate: (x, gradient) => {
        const [value, stretch] = [likelihood.evaluate(x, gradient), quantity.value(x) - anchor];
        slope = this.#gradientOf(quantity, x);
        for (let j = 0; j < x.length; j++) gradient[j] -= stiffness * stretch * slope[j];
        return value - (stiffness * stretch ** 2) / 2;
      },
      curvature(): Dense {
        const { rows, values } = likelihood.curvature();
        return dense(rows, rows, (i, j) => values[i + j * rows] + stiffness * slope[i] * slope[j]);
      },
    };
    this.#onStep();
    return maximize(sprung, start, { tolerance: 1e-9 });
  }

  /** A variance of zero is a stationary point, which a search never leaves. */
  #nudge(x: Float64Array): Float64Array {
    return x.map((value, j) => (Math.abs(value) < 0.1 * this.#units[j] ? 0.5 * this.#units[j] : value));
  }

  /** Where the root of the deviance reaches `reach` on one side: the end of the range if never, and NaN on failure. */
  limit(quantity: Quantity, side: -1 | 1, reach: number): number {
    const centre = quantity.value(this.#peak.x);
    const end = quantity.range[(side + 1) / 2];
    const room = side * (end - centre);
    const slope = this.#gradientOf(quantity, this.#nudge(this.#peak.x));
    const se = Math.sqrt(dot(slope, this.#curvature.solve(slope)));
    if (!(se > 0)) return centre;
    if (room < 1e-6 * se) return end;

    // Distances from the estimate: the farthest known to be inside, the nearest known to be outside, and the next.
    let [inside, outside, aim] = [0, Infinity, Math.min(reach * se, room / 2)];
    let [x, force, stiffening] = [this.#peak.x, 0, 1];
    for (let step = 0; step < MOST_STEPS; step++) {
      const stiffness = (stiffening * STIFFNESS * reach ** 2) / Math.min(aim, room - inside) ** 2;
      const anchor = centre + side * (aim + force / stiffness);
      const found = this.#pull(quantity, anchor, stiffness, this.#nudge(x));
      if (!Number.isFinite(found.value)) {
        [outside, aim] = [aim, (inside + aim) / 2];
        continue;
      }
      const value = quantity.value(found.x);
      const distance = side * (value - centre);
      const drop = this.#peak.value - found.value - (stiffness * (value - anchor) ** 2) / 2;
      if (drop < -0.01) return Number.NaN;
      const root = Math.sqrt(2 * Math.max(0, drop));
      force = side * stiffness * (anchor - value);
      const newton = distance + ((reach - root) * root) / force;
      if (Math.abs(root - reach) < TOLERANCE) return found.converged ? centre + side * newton : Number.NaN;
      const hasLevelledOff = distance > 8 * se && Math.abs(force) * distance < 1e-3 * (reach ** 2 - root ** 2);
      if (root < reach && (room === Infinity ? hasLevelledOff : room - distance < 1e-7 * room)) return end;
      // A profile that bends the wrong way lets a soft spring slip past its aim.
      if (Math.abs(distance - aim) > 0.5 * Math.min(aim, outside - inside)) stiffening *= 4;
      if (root < reach) [inside, x] = [Math.max(inside, distance), found.x];
      else outside = Math.min(outside, distance);
      const most = Math.min(outside, room, 4 * Math.max(inside, se));
      if (newton > inside && newton < most) aim = newton;
      else aim = outside < Infinity ? (inside + outside) / 2 : most;
    }
    return Number.NaN;
  }
}
