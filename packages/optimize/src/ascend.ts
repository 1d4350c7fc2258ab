import { dot, sum } from "@glmm-select/core";
import { apply, Cholesky, type Dense, scaled } from "@glmm-select/linalg";
import { type BlockPenalty, blockCosts, type Objective } from "./objective.js";
import { proximalPoint } from "./proximal.js";
import { positiveDefinite, updateCurvature } from "./quasi-newton.js";

export interface MaximizeOptions {
  readonly penalty?: BlockPenalty;
  /** Stops once a full step promises less than this gain. */
  readonly tolerance?: number;
  readonly maxIterations?: number;
  readonly onIteration?: (iteration: number) => void;
}

export interface Maximum {
  readonly x: Float64Array;
  /** The smooth objective, without the penalty. */
  readonly value: number;
  readonly gradient: Float64Array;
  readonly converged: boolean;
  readonly iterations: number;
}

type Point = Pick<Maximum, "x" | "value" | "gradient">;

export const TOLERANCE = 1e-10;
/** After a gain this large the curvature is stale, and it is computed again instead of updated. */
export const STALE_GAIN = 1;
const STALE_ITERATIONS = 40;
/** A penalized model can go on promising a gain that is not there. A loose fit ends once this many steps fail to find it. */
const CRAWL_STEPS = 3;
const SHORTEST_STEP = 1e-9;
/** A loose fit gives up once `CRAWL_STEPS` in a row are shorter than this, as they are on the flank of a pole. */
const STUCK_STEP = 1e-4;
/** If no step succeeds but the gain still promised is below this, only rounding is in the way. */
const NEGLIGIBLE_GAIN = 1e-6;

/**
 * Quasi-Newton ascent, seeded with the objective's own curvature. With a penalty each step is a proximal Newton step.
 * The objective's last evaluation is at the point returned.
 */
export function ascend(objective: Objective, start: Float64Array, options: MaximizeOptions = {}): Maximum {
  const { penalty, tolerance = TOLERANCE, maxIterations = 500, onIteration } = options;
  const blocks = penalty?.blocks ?? [];
  const visit = (x: Float64Array): Point => {
    const gradient = new Float64Array(x.length);
    const value = objective.evaluate(x, gradient);
    return { x, gradient, value: Number.isFinite(value) && gradient.every(Number.isFinite) ? value : -Infinity };
  };

  let point = visit(start.slice());
  if (point.value === -Infinity || start.length === 0) {
    return { ...point, converged: point.value > -Infinity, iterations: 0 };
  }
  let curvature = positiveDefinite(objective.curvature());
  let age = 0;
  let stuck = 0;
  /** What the latest steps in a row that were cut short would have gained at their full length. */
  let crawl: number[] = [];

  for (let iterations = 0; iterations < maxIterations; iterations++) {
    onIteration?.(iterations);
    const { x: origin, gradient, value } = point;
    const multiplier = penalty?.multiplier(origin) ?? 0;
    const addedCost = (x: Float64Array): number => multiplier * (blockCosts(blocks, x) - blockCosts(blocks, origin));
    const propose = (model: Dense): { x: Float64Array; step: Float64Array; promise: number } => {
      const x =
        blocks.length > 0
          ? proximalPoint({ origin, gradient, curvature: model }, blocks, multiplier, tolerance / 100)
          : new Cholesky(model, 1e-15).solve(gradient).map((change, j) => origin[j] + change);
      const step = x.map((to, j) => to - origin[j]);
      return { x, step, promise: dot(gradient, step) - dot(step, apply(model, step)) / 2 - addedCost(x) };
    };

    const noise = 1e-14 * Math.abs(value);
    let proposal = propose(curvature);
    const fullPromise = proposal.promise;
    const keepsSupport = proposal.x.every((to, j) => blocks.length === 0 || (to === 0) === (origin[j] === 0));
    if (fullPromise < tolerance + noise / 10 && (keepsSupport || fullPromise <= noise)) {
      return { converged: true, iterations, ...point };
    }

    let next = visit(proposal.x);
    const gainOf = (trial: Point): number => trial.value - value - addedCost(trial.x);
    let length = 1;
    while (!(gainOf(next) >= 1e-4 * proposal.promise - noise) && length > SHORTEST_STEP) {
      // The peak of the parabola through the failed step, within limits.
      length *= Math.min(0.5, Math.max(0.1, proposal.promise / (2 * proposal.promise - gainOf(next)) || 0));
      proposal = propose(scaled(curvature, 1 / length));
      next = visit(proposal.x);
    }

    if (length <= SHORTEST_STEP || (length < 1e-3 && gainOf(next) <= noise)) {
      point = visit(origin);
      if (age === 0 || fullPromise < NEGLIGIBLE_GAIN) {
        return { ...point, converged: fullPromise < Math.max(NEGLIGIBLE_GAIN, 10 * tolerance), iterations };
      }
      age = STALE_ITERATIONS;
    } else point = next;

    crawl = length < 1 && point === next ? [...crawl, gainOf(next) / length].slice(-CRAWL_STEPS) : [];
    stuck = length < STUCK_STEP ? stuck + 1 : 0;
    const hasCrawled = penalty !== undefined && crawl.length === CRAWL_STEPS && sum(crawl) < tolerance;
    if (tolerance > NEGLIGIBLE_GAIN && (hasCrawled || stuck === CRAWL_STEPS)) {
      return { ...point, converged: hasCrawled, iterations: iterations + 1 };
    }

    if (++age > STALE_ITERATIONS || (gainOf(point) > STALE_GAIN && length === 1)) {
      curvature = positiveDefinite(objective.curvature());
      age = 0;
    } else {
      const fall = gradient.map((before, j) => before - point.gradient[j]);
      updateCurvature(curvature, proposal.step, fall);
    }
  }
  return { ...point, converged: false, iterations: maxIterations };
}
