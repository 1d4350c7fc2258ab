// Linear combinations of a design's columns: whether the data can estimate one, and what they say about it.
import { dot, indices, sum } from "@glmm-select/core";
import { at, dense } from "@glmm-select/linalg";
import { type DataReference, type Model, stateOf } from "@glmm-select/model";
import type { Reference } from "./tests/reference.js";

/** Weights on the design's kept columns, and then on those that were dropped as aliased. */
export type Weights = Float64Array;

type Aliases = DataReference["aliases"];

/** For each dropped column, how far the weights are from the relation that it had in the data. Rounding counts as 0. */
export function aliasGaps(aliases: Aliases, weights: Weights): number[] {
  const relations = aliases?.relations ?? [];
  const first = weights.length - relations.length;
  return relations.map((relation, d) => {
    const gap = weights[first + d] - dot(relation.weights, weights);
    return Math.abs(gap) > relation.tolerance + 1e-9 * (Math.abs(weights[first + d]) + 1e-3) ? gap : 0;
  });
}

export function isEstimable(aliases: Aliases, weights: Weights): boolean {
  return aliasGaps(aliases, weights).every((gap) => gap === 0);
}

/** How many of `model.fixed` are thresholds. They stand in for the design's intercept, which is minus the first. */
export function thresholdCount(model: Model): number {
  const { family, coefficients } = stateOf(model);
  return family.thresholds ? model.fixed.length - coefficients.length + 1 : 0;
}

/** The same combination, as weights on `model.fixed`. */
export function onListed(model: Model, weights: ArrayLike<number>): Float64Array {
  const count = thresholdCount(model);
  return new Float64Array(model.fixed.length).map((_, j) => {
    if (count === 0) return weights[j];
    return j === 0 ? -weights[0] : j < count ? 0 : weights[j - count + 1];
  });
}

export interface Spread {
  readonly se: number;
  readonly df: number;
}

/** Whether a combination of `model.fixed` has a standard error. Coefficients that run to infinity can cancel in it. */
export function hasError({ fixed, separation }: Model, listed: Float64Array): boolean {
  const size = listed.reduce((most, weight) => Math.max(most, Math.abs(weight)), 0);
  const lacking = indices(listed.length).filter((j) => fixed[j].se === null && !(Math.abs(listed[j]) <= 1e-12 * size));
  const directions = separation?.directions ?? [];
  const cancels = (direction: readonly number[]): boolean => {
    const moves = lacking.map((j) => listed[j] * direction[j]);
    return Math.abs(sum(moves)) <= 1e-7 * sum(moves.map(Math.abs));
  };
  return lacking.every((j) => directions.some((direction) => direction[j] !== 0)) && directions.every(cancels);
}

/** The variance of a combination of `model.fixed`. NaN if it has no standard error. */
export function varianceOf(model: Model, { vcov }: Pick<Reference, "vcov">, listed: Float64Array): number {
  if (!hasError(model, listed)) return Number.NaN;
  const used = indices(listed.length).filter((j) => listed[j] !== 0);
  return Math.max(0, sum(used.map((j) => listed[j] * sum(used.map((k) => at(vcov, j, k) * listed[k])))));
}

/** Null where the combination has no standard error. */
export function spreadOf(model: Model, reference: Reference | null, listed: Float64Array): Spread | null {
  const variance = reference ? varianceOf(model, reference, listed) : Number.NaN;
  if (!reference || !Number.isFinite(variance)) return null;
  if (variance === 0) return { se: 0, df: Infinity };
  const { df } = reference.calibrate(dense(1, listed.length, (_, j) => listed[j]));
  return df > 0 ? { se: Math.sqrt(variance), df } : null;
}
