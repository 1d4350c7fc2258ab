// What each candidate pays at given lambdas of the penalty.
import { predictorScale, traitsOf } from "@glmm-select/families";
import { pack } from "@glmm-select/likelihoods";
import { type BlockPenalty, blockNorm, type PenalizedBlock } from "@glmm-select/optimize";
import type { Penalty } from "@glmm-select/penalties";
import { isRandom, type Space } from "../space/space.js";
import { coordinatesOf } from "../space/support.js";
import type { Point } from "../space/warm-start.js";

export interface Lambdas {
  /** The penalty's lambda for coefficients, and for rows of L. */
  readonly fixed: number;
  readonly random: number;
  /** Multiplies each candidate's lambda. Infinity bars it. */
  readonly weights: Float64Array;
}

export type Cost = Omit<PenalizedBlock, "coordinates">;

/** The unit of a linear model's predictor, and otherwise 1. */
function linearUnit({ rows }: Space, parameters: ArrayLike<number>): number {
  const { family } = rows.response;
  const { support, link } = traitsOf(family);
  return family.normal || (support === "real" && link.isIdentity) ? predictorScale(family, parameters) : 1;
}

/** Lambda has the units of the mean. This gives them to a candidate of a further part, whose family's unit is constant. */
function stretchOf(space: Space, id: number): number {
  return space.candidates[id].part ? linearUnit(space, []) : 1;
}

/** The norm of each member's coefficients or rows of L, in the units of the mean. */
export function sizesAt(space: Space, { support, parameters }: Point): Map<number, number> {
  const x = pack(parameters);
  return new Map(
    support.members.map((id) => [id, stretchOf(space, id) * blockNorm(x, coordinatesOf(space, support, id))]),
  );
}

/** What multiplies the penalty to put it beside the log-likelihood: glmnet's N, over the square of a linear model's unit. */
export function multiplierOf(space: Space, parameters: ArrayLike<number>): number {
  return space.rows.nobs / linearUnit(space, parameters) ** 2;
}

/** `penalty` on `stretch` times the size. */
function costAt(penalty: Penalty, lambda: number, stretch: number): Cost | null {
  if (lambda === 0) return null;
  return {
    value: (size) => penalty.value(stretch * size, lambda),
    derivative: (size) => stretch * penalty.derivative(stretch * size, lambda),
    shrink: (target, curvature) => penalty.shrink(stretch * target, lambda, curvature / stretch ** 2) / stretch,
  };
}

/** The lambda of several columns grows with the root of their number, as their noise does. */
function levelOf({ candidates }: Space, lambdas: Lambdas, id: number): number {
  return (isRandom(candidates[id]) ? lambdas.random : lambdas.fixed) * Math.sqrt(candidates[id].columns.length);
}

/** Null for a free candidate. */
export function costOf(space: Space, lambdas: Lambdas, id: number, sizes: ReadonlyMap<number, number>): Cost | null {
  const { candidates, plan } = space;
  const { block, twin, isForced } = candidates[id];
  const { weights } = lambdas;
  const { composite } = plan.penalty;
  if (isForced || weights[id] === 0) return null;
  const level = levelOf(space, lambdas, id);
  const stretch = stretchOf(space, id);
  if (!composite) return costAt(plan.penalty, level && level * weights[id], stretch);
  if (isRandom({ block })) {
    const isPaired = twin !== undefined && !candidates[twin].isForced && weights[twin] < Infinity;
    return costAt(
      composite.row(isPaired ? (sizes.get(twin) ?? 0) : 0),
      level * (isPaired ? weights[twin] : 1),
      stretch * weights[id],
    );
  }
  let row = 0;
  for (const [other, size] of sizes) if (candidates[other].twin === id && size > 0) row += weights[other] * size;
  return Number.isFinite(row * weights[id]) ? costAt(composite.coefficient(row), level * weights[id], stretch) : null;
}

/** The slope at zero of `costOf`, which an outsider's score must pass. Most never do, so their cost is not built. */
export function entryPrice(space: Space, lambdas: Lambdas, id: number, sizes: ReadonlyMap<number, number>): number {
  const { penalty } = space.plan;
  if (penalty.composite) return costOf(space, lambdas, id, sizes)?.derivative(0) ?? 0;
  const lambda = levelOf(space, lambdas, id) * lambdas.weights[id];
  return lambda > 0 ? stretchOf(space, id) * penalty.derivative(0, lambda) : 0;
}

/** The penalty on a model's members, of which one that another needs is free unless they share a composite cost. */
export function penaltyOn(space: Space, point: Point, lambdas: Lambdas): BlockPenalty {
  const { candidates, plan } = space;
  const { support, parameters } = point;
  const sizes = plan.penalty.composite ? sizesAt(space, point) : new Map<number, number>();
  const freedBy = (id: number): readonly number[] =>
    candidates[id].ancestors.filter((other) => !plan.penalty.composite || other !== candidates[id].twin);
  const free = new Set(support.members.flatMap(freedBy));
  const blocks = support.members.flatMap((id) => {
    const cost = free.has(id) ? null : costOf(space, lambdas, id, sizes);
    if (!cost) return [];
    return {
      value: cost.value,
      derivative: cost.derivative,
      shrink: cost.shrink,
      coordinates: coordinatesOf(space, support, id),
    };
  });
  const multiplier = (x: Float64Array): number => multiplierOf(space, x.subarray(x.length - parameters.family.length));
  return {
    blocks,
    multiplier,
    ...(plan.settings.family.normal?.knownSigma === null && { split: parameters.fixed.length }),
  };
}

/** Whether neither a candidate nor anything that it needs is barred. */
export function isAllowed({ candidates }: Space, weights: Float64Array, id: number): boolean {
  return weights[id] < Infinity && candidates[id].ancestors.every((other) => weights[other] < Infinity);
}
