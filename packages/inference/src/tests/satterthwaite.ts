import { concatenate, indices, sum } from "@glmm-select/core";
import { ProfiledObjective } from "@glmm-select/likelihoods";
import {
  Cholesky,
  columnOf,
  crossProduct,
  type Dense,
  dense,
  quadratic,
  sandwich,
  scaled,
  symmetricEigen,
  weightedSum,
} from "@glmm-select/linalg";
import { positiveDefinite } from "@glmm-select/optimize";
import type { LinearRows } from "../linear/rows.js";
import type { Reference } from "./reference.js";

/** In units of about one standard error. */
const STEP = 1e-4;
/** A direction with less than this share of the expected curvature only rotates L, and is held fixed. */
const FLAT = 1e-3;

/** The covariance of the coefficients, and how it moves with one standard error of each uncorrelated variance parameter. */
export interface Sensitivities {
  readonly vcov: Dense;
  readonly changes: readonly Dense[];
}

/** From differences of the exact gradient. Profiling sigma out leaves it uncorrelated with the other parameters. */
export function sensitivities(data: LinearRows, reml: boolean): Sensitivities {
  const objective = new ProfiledObjective(data, { reml, rows: data.rows, knownSigma: data.knownSigma });
  const visit = (x: Float64Array): { gradient: Float64Array; vcov: Dense } => {
    const gradient = new Float64Array(x.length);
    objective.evaluate(x, gradient);
    return { gradient, vcov: scaled(objective.fixedFactor.inverse(), objective.variance) };
  };
  const centre = concatenate(data.relative);
  const k = centre.length;
  const { gradient, vcov } = visit(centre);
  const changes = data.knownSigma === null ? [scaled(vcov, Math.sqrt(2 / objective.freedom))] : [];
  if (k === 0) return { vcov, changes };

  const directions = new Cholesky(positiveDefinite(objective.curvature())).inverseRoot();
  const ahead = indices(k).map((j) => visit(columnOf(directions, j).map((step, i) => centre[i] + STEP * step)));
  const falls = dense(k, k, (i, j) => (gradient[i] - ahead[j].gradient[i]) / STEP);
  const slopes = ahead.map((point) => weightedSum(vcov, [point.vcov, vcov], [1 / STEP, -1 / STEP]));
  const { values, vectors } = symmetricEigen(crossProduct(directions, falls));
  for (const [j, value] of values.entries()) {
    if (value > FLAT) changes.push(scaled(weightedSum(vcov, slopes, columnOf(vectors, j)), 1 / Math.sqrt(value)));
  }
  return { vcov, changes };
}

/** Satterthwaite's degrees of freedom, joined over several contrasts as by Fai and Cornelius (1996). */
export function satterthwaite(own: Sensitivities, transform: Dense, reported: Dense): Reference {
  const [vcov, ...changes] = [own.vcov, ...own.changes].map((matrix) => sandwich(transform, matrix));
  const freedomOf = (a: ArrayLike<number>): number => {
    const df = 2 / sum(changes.map((change) => (quadratic(change, a) / quadratic(vcov, a)) ** 2));
    // With no variance left to estimate, only the error of the differences keeps df finite.
    return df < STEP ** -2 ? df : Infinity;
  };
  return {
    vcov: reported,
    calibrate(contrast) {
      const { rows: rank } = contrast;
      if (rank === 1) return { df: freedomOf(contrast.values), scale: 1 };
      const rotated = crossProduct(contrast, symmetricEigen(sandwich(contrast, vcov)).vectors);
      const each = indices(rank).map((j) => freedomOf(columnOf(rotated, j)));
      if (Math.min(...each) <= 2) return { df: Math.max(...each) < 1.001 * Math.min(...each) ? each[0] : 2, scale: 1 };
      return { df: 2 + rank / sum(each.map((df) => 1 / (df - 2))), scale: 1 };
    },
  };
}
