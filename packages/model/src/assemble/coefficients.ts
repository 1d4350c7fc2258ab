// The coefficients as users read them, from the parameters as the optimizer has them.
import { indices, take } from "@glmm-select/core";
import { columnsOf, type Term } from "@glmm-select/formula";
import { type Estimate, pack } from "@glmm-select/likelihoods";
import { apply, at, type Dense, dense, outerProduct, product, submatrix } from "@glmm-select/linalg";
import type { FixedEffect } from "../model.js";
import type { Prepared } from "../prepare/prepare.js";

/** Named functions of some of the packed parameters. */
export interface Contrasts {
  readonly names: readonly string[];
  readonly values: ArrayLike<number>;
  /** The packed parameters that they depend on, and their derivatives in those. */
  readonly coordinates: readonly number[];
  readonly jacobian: Dense;
}

function familyCoordinates({ parameters }: Estimate): number[] {
  return indices(parameters.family.length, pack(parameters).length - parameters.family.length);
}

/** The thresholds less the intercept, which they absorb, and then the other coefficients. */
function withThresholds(own: Contrasts, cuts: Float64Array, levels: readonly string[], gaps: number[]): Contrasts {
  const [p, count] = [own.names.length, cuts.length];
  const [intercept, ...slopes] = Array.from(own.values);
  return {
    names: [...indices(count).map((j) => `${levels[j]}|${levels[j + 1]}`), ...own.names.slice(1)],
    values: [...cuts.map((cut) => cut - intercept), ...slopes],
    coordinates: [...own.coordinates, ...gaps],
    jacobian: dense(count + p - 1, p + gaps.length, (i, j) => {
      if (j < p) return i < count ? -at(own.jacobian, 0, j) : at(own.jacobian, i - count + 1, j);
      return i < count && j - p < i ? cuts[j - p + 1] - cuts[j - p] : 0;
    }),
  };
}

/** @internal */
export function fixedContrasts({ design, problem, fixedTransform }: Prepared, estimate: Estimate): Contrasts {
  const own = {
    names: columnsOf(design.fixed).map(({ name }) => name),
    values: apply(fixedTransform, estimate.parameters.fixed),
    coordinates: indices(problem.x.columns),
    jacobian: fixedTransform,
  };
  const cuts = problem.family.thresholds?.(estimate.parameters.family);
  return cuts ? withThresholds(own, cuts, problem.observations.levels ?? [], familyCoordinates(estimate)) : own;
}

/** The coefficients of a further predictor, which are at `places` among the family's parameters. */
export function partContrasts(
  terms: readonly Term[],
  transform: Dense,
  places: readonly number[],
  estimate: Estimate,
): Contrasts {
  const coordinates = familyCoordinates(estimate);
  return {
    names: columnsOf(terms).map(({ name }) => name),
    values: apply(transform, take(estimate.parameters.family, places)),
    coordinates: places.map((place) => coordinates[place]),
    jacobian: transform,
  };
}

/** Their covariance by the delta method, or null if `vcov` does not reach every parameter that they depend on. */
export function covarianceOf({ coordinates, jacobian }: Contrasts, vcov: Dense | null | undefined): Dense | null {
  if (!vcov || coordinates.some((j) => j >= vcov.rows)) return null;
  return outerProduct(product(jacobian, submatrix(vcov, coordinates)), jacobian);
}

/** Those named in `infinite` have no errors. */
export function describeContrasts(
  contrasts: Contrasts,
  estimate: Estimate,
  infinite: readonly string[] = [],
): FixedEffect[] {
  const vcov = covarianceOf(contrasts, estimate.vcov);
  const drawn = covarianceOf(contrasts, estimate.monteCarloVcov);
  return contrasts.names.map((term, j) => ({
    term,
    estimate: contrasts.values[j],
    se: vcov && !infinite.includes(term) ? Math.sqrt(at(vcov, j, j)) : null,
    ...(drawn && { monteCarloError: Math.sqrt(at(drawn, j, j)) }),
  }));
}
