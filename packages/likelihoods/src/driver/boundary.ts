import { createRandom, sum } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { hasPoles } from "@glmm-select/families";
import { Cholesky, crossProduct, outerProduct } from "@glmm-select/linalg";
import { blockNorm, type MaximizeOptions, type Maximum, maximize, type Objective } from "@glmm-select/optimize";
import type { EstimateRequest } from "../problem/likelihood.js";
import { blockStarts, isPooled, type Problem, type RandomBlock, scaleCoordinates } from "../problem/problem.js";

/** An sd below this share of the predictor's unit counts as zero. @internal */
export const NEGLIGIBLE_SD = 1e-3;

/** Whether the covariance has a lower rank than its form allows. */
export function isSingular(form: CovarianceForm, parameters: Float64Array, scale: number): boolean {
  // The least eigenvalue is below the threshold just if taking that from the diagonal leaves no Cholesky factor.
  const gram = crossProduct(form.loadings(parameters));
  for (let j = 0; j < gram.rows; j++) gram.values[j * (gram.rows + 1)] -= (NEGLIGIBLE_SD * scale) ** 2;
  return new Cholesky(gram, 0).dropped.length > 0;
}

export interface Layout {
  /** The coordinates before the first block's. */
  readonly first: number;
  readonly blocks: readonly RandomBlock[];
  /** The unit of the loadings at a point. */
  scale(x: Float64Array): number;
  /** The sd by which a singular covariance is moved inside. An objective that knows its curvature there needs little. */
  readonly nudge?: number;
  /** Present where further starts are cheap enough to try on scant data. */
  readonly survey?: Survey;
}

export interface Survey {
  readonly rows: number;
  /** The sd of the widest start, in units of the scale. */
  readonly widest: number;
  /** A maximum with a larger loading than this is an artefact, unless the first one found was about as large. */
  readonly limit: number;
  /** Where the density is not log-concave, H can turn singular, and Laplace's approximation rises without bound. */
  readonly hasPoles?: boolean;
}

/** Whether `a` is the better of two ends. One that ran up a pole does not displace a maximum. */
function beats(a: Maximum, b: Maximum, { survey }: Layout, margin = 0): boolean {
  return a.value > b.value + margin && (a.converged || !b.converged || !survey?.hasPoles);
}

/** Rows times parameters, up to which a further start takes some milliseconds. */
const CHEAP = 1e5;

/** The survey for a fit from its own starting values. A caller that gives a start wants the maximum near it. */
export function surveyOf({ x, blocks, family }: Problem, { start }: EstimateRequest): Survey | undefined {
  // A pooled block has one parameter, and the work of a full covariance.
  const pooledWork = sum(blocks.filter(isPooled).map(({ form }) => form.rank ** 2 / 2));
  if (start || x.rows * (blockStarts(x.columns, blocks)[blocks.length] + pooledWork) > CHEAP) return undefined;
  // A normal likelihood can be unbounded as sigma vanishes, and Laplace's approximation has false peaks at huge sds.
  if (family.normal) return { rows: x.rows, widest: 100, limit: 1e4 };
  return { rows: x.rows, widest: 1.5, limit: 5, hasPoles: hasPoles(family) };
}

/** `x` with the singular covariances, or with all of them, moved inside; null if none is to move. */
function inflate({ first, blocks, scale }: Layout, x: Float64Array, all: boolean, sd = 0.3): Float64Array | null {
  const starts = blockStarts(first, blocks);
  let result: Float64Array | null = null;
  for (const [b, { form }] of blocks.entries()) {
    const parameters = x.slice(starts[b], starts[b + 1]);
    if (!all && !isSingular(form, parameters, scale(x))) continue;
    const covariance = outerProduct(form.loadings(parameters));
    for (let j = 0; j < form.size; j++) covariance.values[j * (form.size + 1)] += (sd * scale(x)) ** 2;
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
/** With no more groups than this, or fewer rows than this for each effect, the data are scant. */
const FEW_LEVELS = 10;
const FEW_ROWS = 3;

/**
 * A covariance of low rank has a local maximum for each set of factors that the data half support. So has one with a
 * shared correlation, once it is singular, for each sign of that and each set of sds at zero. On scant data any
 * covariance can have one for each way to share the spread among the terms and the residual. Tries very wide and very
 * narrow effects, and random parameters of about the size of the best ones. Leaves the objective at the point returned.
 */
function searchMaxima(objective: Objective, found: Maximum, layout: Layout, options: MaximizeOptions): Maximum {
  const { blocks } = layout;
  const starts = blockStarts(layout.first, blocks);
  const scale = layout.scale(found.x);
  const isStuck = (b: number): boolean => isSingular(blocks[b].form, found.x.slice(starts[b], starts[b + 1]), scale);
  const effects = sum(blocks.map(({ grouping, form }) => (grouping.prior?.shape ? 0 : grouping.levels * form.rank)));
  const isScant = ({ rows }: Survey): boolean =>
    rows < FEW_ROWS * effects || blocks.some(({ grouping }, b) => grouping.levels <= FEW_LEVELS || isStuck(b));
  const survey = layout.survey && found.converged && isScant(layout.survey) ? layout.survey : undefined;
  const doubtful = blocks.flatMap(({ form }, b) => {
    const hasShape = form.scaleParameters.length < form.parameterCount;
    return survey || form.rank < form.size || (hasShape && isStuck(b)) ? [{ form, first: starts[b] }] : [];
  });
  if (doubtful.length === 0) return found;

  const loadings = scaleCoordinates(layout.first, blocks);
  const limit = survey ? Math.max(survey.limit * scale, 3 * blockNorm(found.x, loadings)) : Infinity;
  const isTooWide = ({ x }: Maximum): boolean => loadings.some((j) => Math.abs(x[j]) > limit);
  const tolerance = survey?.hasPoles ? 1e-7 : 1e-3;
  // Each start costs more with the effects of a level, and the random ones wait until the first two disagree.
  const isCostly =
    survey &&
    survey.rows * found.x.length * sum(blocks.map(({ form }) => form.rank)) > CHEAP &&
    blocks.every(({ form }) => form.rank === form.size && form.pattern);
  let [best, wanted] = [found, isCostly ? 0 : FEW_STARTS];
  const attempt = (start: Float64Array): void => {
    const trial = maximize(objective, start, { ...options, tolerance, maxIterations: 100 });
    if (isTooWide(trial)) return;
    if (trial.converged && Math.abs(trial.value - best.value) > SAME_MAXIMUM) wanted = MANY_STARTS;
    if (beats(trial, best, layout)) best = trial;
  };
  if (survey) {
    const bare = found.x.slice().fill(0, starts[0], starts[blocks.length]);
    for (const sd of [survey.widest, 0.05]) attempt(inflate(layout, bare, true, sd) ?? bare);
  }
  const random = createRandom(1, "starts");
  for (let tried = 0; tried < wanted; tried++) {
    const start = best.x.slice();
    for (const { form, first } of doubtful) {
      const { scaleParameters, parameterCount } = form;
      const size = Math.max(0.3 * scale, blockNorm(best.x.subarray(first), scaleParameters));
      for (let j = 0; j < parameterCount; j++) start[first + j] = random.normal();
      for (const j of scaleParameters) start[first + j] *= size / Math.sqrt(scaleParameters.length);
    }
    attempt(start);
  }
  const polished = maximize(objective, best.x, options);
  const isArtefact = isTooWide(polished) || !beats(polished, found, layout, -1e-7);
  return isArtefact ? maximize(objective, found.x, options) : polished;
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
  const inside = inflate(layout, best.x, !best.converged, best.converged ? layout.nudge : undefined);
  if (!inside && best.converged) return best;
  const again = maximize(objective, inside ?? best.x, options);
  return snapToZero(objective, beats(again, best, layout, best.converged ? 1e-7 : -1e-7) ? again : best, layout);
}

/** Makes exactly zero the loadings that are so to within the tolerance. Leaves the objective at the point returned. */
export function snapToZero(objective: Objective, best: Maximum, layout: Layout): Maximum {
  const snapped = best.x.slice();
  for (const j of scaleCoordinates(layout.first, layout.blocks)) {
    if (Math.abs(snapped[j]) < NEGLIGIBLE_SD * layout.scale(best.x)) snapped[j] = 0;
  }
  const gradient = new Float64Array(snapped.length);
  const value = objective.evaluate(snapped, gradient);
  if (value > best.value - 1e-7) return { ...best, x: snapped, value, gradient };
  return { ...best, value: objective.evaluate(best.x, gradient), gradient };
}
