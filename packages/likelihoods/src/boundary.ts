import { createRandom } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { crossProduct, outerProduct, symmetricEigen } from "@glmm-select/linalg";
import { blockNorm, type MaximizeOptions, type Maximum, maximize, type Objective } from "@glmm-select/optimize";
import { blockStarts, type RandomBlock, scaleCoordinates } from "./problem.js";

/** An sd below this share of the predictor's unit counts as zero. */
export const NEGLIGIBLE_SD = 1e-3;

/** Whether the covariance has a lower rank than its form allows. */
export function isSingular(form: CovarianceForm, parameters: Float64Array, scale: number): boolean {
  const { values } = symmetricEigen(crossProduct(form.loadings(parameters)));
  return values[values.length - 1] < (NEGLIGIBLE_SD * scale) ** 2;
}

export interface Layout {
  /** The coordinates before the first block's. */
  readonly first: number;
  readonly blocks: readonly RandomBlock[];
  /** The unit of the loadings at a point. */
  scale(x: Float64Array): number;
}

/** `x` with the singular covariances, or with all of them, moved inside; null if none is to move. */
function inflate({ first, blocks, scale }: Layout, x: Float64Array, all: boolean): Float64Array | null {
  const starts = blockStarts(first, blocks);
  let result: Float64Array | null = null;
  for (const [b, { form }] of blocks.entries()) {
    const parameters = x.slice(starts[b], starts[b + 1]);
    if (!all && !isSingular(form, parameters, scale(x))) continue;
    const covariance = outerProduct(form.loadings(parameters));
    for (let j = 0; j < form.size; j++) covariance.values[j * (form.size + 1)] += (0.3 * scale(x)) ** 2;
    result ??= x.slice();
    result.set(form.nearest(covariance), starts[b]);
  }
  return result;
}

/** Further starts: a few while all reach one maximum, and more once a second is seen. */
const FEW_STARTS = 4;
const MANY_STARTS = 12;
/** Maxima closer than this in log-likelihood count as one. */
const SAME_MAXIMUM = 0.02;

/**
 * A covariance of low rank has a local maximum for each set of factors that the data half support. So has one with a
 * shared correlation, once it is singular, for each sign of that and each set of sds at zero. Tries random parameters
 * of about the size of the best ones, and leaves the objective at the point returned.
 */
function searchMaxima(objective: Objective, found: Maximum, layout: Layout, options: MaximizeOptions): Maximum {
  const starts = blockStarts(layout.first, layout.blocks);
  const scale = layout.scale(found.x);
  const doubtful = layout.blocks.flatMap(({ form }, b) => {
    const hasShape = form.scaleParameters.length < form.parameterCount;
    const isStuck = hasShape && isSingular(form, found.x.slice(starts[b], starts[b + 1]), scale);
    return form.rank < form.size || isStuck ? [{ form, first: starts[b] }] : [];
  });
  if (doubtful.length === 0) return found;
  const random = createRandom(1, "starts");
  let best = found;
  for (let tried = 0, wanted = FEW_STARTS; tried < wanted; tried++) {
    const start = best.x.slice();
    for (const { form, first } of doubtful) {
      const { scaleParameters, parameterCount } = form;
      const size = Math.max(0.3 * scale, blockNorm(best.x.subarray(first), scaleParameters));
      for (let j = 0; j < parameterCount; j++) start[first + j] = random.normal();
      for (const j of scaleParameters) start[first + j] *= size / Math.sqrt(scaleParameters.length);
    }
    const trial = maximize(objective, start, { ...options, tolerance: 1e-3, maxIterations: 100 });
    if (trial.converged && Math.abs(trial.value - best.value) > SAME_MAXIMUM) wanted = MANY_STARTS;
    if (trial.value > best.value) best = trial;
  }
  return maximize(objective, best.x, options);
}

/**
 * `maximize` for a likelihood. A zero variance is always a stationary point, so a fit that ends on one, or fails, is
 * tried again from inside. Loadings that are zero to within the tolerance are then made exactly zero.
 */
export function maximizeToBoundary(
  objective: Objective,
  start: Float64Array,
  layout: Layout,
  options: MaximizeOptions,
): Maximum {
  let best = maximize(objective, start, options);
  if (best.value === -Infinity) return best;
  best = searchMaxima(objective, best, layout, options);
  const inside = inflate(layout, best.x, !best.converged);
  if (!inside && best.converged) return best;
  const again = maximize(objective, inside ?? best.x, options);
  if (again.value > best.value + (best.converged ? 1e-7 : -1e-7)) best = again;

  const snapped = best.x.slice();
  for (const j of scaleCoordinates(layout.first, layout.blocks)) {
    if (Math.abs(snapped[j]) < NEGLIGIBLE_SD * layout.scale(best.x)) snapped[j] = 0;
  }
  const gradient = new Float64Array(snapped.length);
  const value = objective.evaluate(snapped, gradient);
  if (value > best.value - 1e-7) return { ...best, x: snapped, value, gradient };
  return { ...best, value: objective.evaluate(best.x, gradient), gradient };
}
