// A support in the terms of an estimate.
import { indices, sum, type Warning, warning } from "@glmm-select/core";
import {
  at,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  product,
  submatrix,
  symmetricEigen,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import type { BlockEffects, Mixture } from "../../problem/likelihood.js";
import type { Parameters, RandomBlock } from "../../problem/problem.js";
import type { PointsObjective, Setting } from "./points-objective.js";
import { meanOf, type Support } from "./support.js";

/** A point with less information than this, in the predictor's unit, has a standard error above 30. */
const UNBOUNDED = 1e-3;

/** In order of their first effect. */
export function sorted(support: Support): Support {
  const { points, masses } = support;
  const order = indices(points.length).sort((a, b) => points[a][0] - points[b][0]);
  return { ...support, points: order.map((k) => points[k]), masses: order.map((k) => masses[k]) };
}

function centredPoints(support: Support): Dense {
  const mean = meanOf(support);
  return dense(support.points.length, mean.length, (k, j) => support.points[k][j] - mean[j]);
}

export function parametersOf({ clusters, overlap }: Setting, support: Support): Parameters {
  const points = centredPoints(support);
  const root = dense(points.columns, points.rows, (j, k) => at(points, k, j) * Math.sqrt(support.masses[k]));
  const covariance = [clusters.block.form.nearest(outerProduct(root))];
  return { fixed: overlap.join(support.fixed, meanOf(support)), covariance, family: support.family };
}

export function mixtureOf(support: Support, { posterior }: PointsObjective): Mixture {
  const means = centredPoints(support);
  const df = (means.rows - 1) * (means.columns + 1);
  return { masses: support.masses, means, loadings: null, posterior: toDense(posterior), df };
}

/** Each group's posterior mean and covariance. */
export function posteriorEffects({ means, posterior }: Mixture): BlockEffects {
  const q = means.columns;
  const modes = product(posterior, means);
  const covariances = dense(modes.rows, q * q, (i, entry) => {
    const [a, b] = [entry % q, Math.floor(entry / q)];
    const term = (k: number): number => (at(means, k, a) - at(modes, i, a)) * (at(means, k, b) - at(modes, i, b));
    return sum(indices(means.rows).map((k) => at(posterior, i, k) * term(k)));
  });
  return { modes, covariances };
}

function unboundedPoints({ box }: Setting, { points, masses }: Support, complete: Dense): number[] {
  const q = points[0].length;
  return indices(points.length).filter((k) => {
    const { values } = symmetricEigen(submatrix(complete, indices(q, k * (q + 1))));
    return values[q - 1] * box.scale ** 2 < UNBOUNDED && masses[k] > 1e-5;
  });
}

/** Whether no cluster has enough distinct rows to tell its own effects apart. */
function isDeficient({ grouping, z }: RandomBlock): boolean {
  const q = z.columns;
  return withWorkspace(() => {
    const grams = Matrix.zeros(grouping.levels, q * q);
    for (let j = 0; j < q; j++) grouping.sum(grams.column(j * q, q), z, z.column(j));
    const gram = (i: number): Dense => dense(q, q, (a, b) => grams.values[i + (a + b * q) * grouping.levels]);
    return indices(grouping.levels).every((i) => new Cholesky(gram(i), 1e-9).dropped.length > 0);
  });
}

/**
 * From the observed information of all the parameters, points and masses included: the covariance of the fixed
 * effects, or where the family has parameters that of the packed ones, with the block's left at zero.
 */
export function uncertaintyOf(
  setting: Setting,
  support: Support,
  objective: PointsObjective,
): { vcov: Dense | null; warnings: Warning[] } {
  const { clusters, overlap, box } = setting;
  const { complete, missing } = objective.information();
  const { first } = objective;
  const centred = centredPoints(support);
  const [n, q, p, m] = [complete.rows, centred.columns, support.fixed.length, support.family.length];
  const unbounded = unboundedPoints(setting, support, complete);
  const warnings: Warning[] = [];
  if (isDeficient(clusters.block)) {
    const message =
      "No group's own rows tell its random effects apart, so many distributions of them fit equally well. Rely on the log-likelihood and the other coefficients, not on the points.";
    warnings.push(warning("weakly-identified", message));
  } else if (unbounded.length > 0) {
    const mass = sum(unbounded.map((k) => support.masses[k]));
    const message = `A mass of ${mass.toPrecision(2)} lies at infinity, as when some groups have a single outcome. The sd of the random effects and their fixed effects, the intercept too, are then arbitrary. The log-likelihood and the other coefficients hold.`;
    warnings.push(warning("unbounded-mass-point", message));
  }

  const observed = dense(n, n, (i, j) => at(complete, i, j) - at(missing, i, j));
  for (const k of unbounded)
    for (const j of indices(q, k * (q + 1))) observed.values[j * (n + 1)] += 1e-6 / box.scale ** 2;
  // The classes come first, so the directions that are dropped as flat are theirs if they can be.
  const factor = new Cholesky(observed, 1e-8);
  if (factor.dropped.some((j) => j >= first && !overlap.pivots.includes(j - first))) return { vcov: null, warnings };

  const meanSlopes = dense(q, n, (j, i) => {
    const [k, part] = [Math.floor(i / (q + 1)), i % (q + 1)];
    return i >= first ? 0 : support.masses[k] * (part === q ? at(centred, k, j) : Number(part === j));
  });
  const throughMean = product(overlap.transform, meanSlopes);
  const size = m > 0 ? p + clusters.block.form.parameterCount + m : p;
  const jacobian = dense(size, n, (row, i) =>
    row < p ? at(throughMean, row, i) + Number(i === first + row) : Number(row >= size - m && i === n - size + row),
  );
  return { vcov: outerProduct(product(jacobian, factor.inverseRoot())), warnings };
}
