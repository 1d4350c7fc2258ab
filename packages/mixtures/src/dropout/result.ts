// A solution in the data's units.
import { indices, sum } from "@glmm-select/core";
import { columnsOf } from "@glmm-select/formula";
import { apply, at, dense, outerProduct, product, rowNorm, submatrix } from "@glmm-select/linalg";
import { assembleModel, type FixedEffect, type Model, type Prepared, type Settings } from "@glmm-select/model";
import { type Joint, layoutOf } from "./joint-objective.js";
import type { Solution } from "./solve.js";

/** The estimates under one assumption about the random effects. */
export interface Sensitivity {
  /** "ignorable" holds gamma at 0. The others estimate it, with normal effects or a flexible density. */
  readonly model: "ignorable" | "normal" | "flexible";
  /** The sd of a flexible density's normals, as a share of the ignorable fit's sd. Otherwise null. */
  readonly width: number | null;
  /** If false, these estimates are not at a maximum. */
  readonly converged: boolean;
  /** Of the responses and the attendance together. */
  readonly logLik: number;
  /** Under a flexible density, the terms that carry its mean have no standard error. */
  readonly fixed: readonly FixedEffect[];
  /** The coefficients of the logit of attending a visit. */
  readonly attendance: readonly FixedEffect[];
  /** What a unit of the response's random part adds to the logit of attending. */
  readonly gamma: { readonly estimate: number; readonly se: number | null };
  /** The response's residual sd. */
  readonly sigma: number;
  /** Of each random effect. */
  readonly sd: readonly number[];
  /** The normals that make up the random effects' density. Their means average to zero. */
  readonly components: readonly {
    readonly weight: number;
    readonly mean: readonly number[];
    readonly sd: readonly number[];
  }[];
  /** No other weights on the grid raise `logLik` by more than this. */
  readonly shortfall: number;
}

export function describe(
  joint: Joint,
  prepared: Prepared,
  solution: Solution,
  model: Sensitivity["model"],
  width: number | null,
): Sensitivity {
  const { objective, cells, vcov, logLik, converged } = solution;
  const { theta, masses, ratios } = objective;
  const { spread, sigma, alpha, gamma } = layoutOf(joint);
  const loadings = product(prepared.randomTransforms[0], joint.form.loadings(theta.slice(spread, sigma)));
  const points = product(loadings, cells);
  const mean = apply(points, masses);
  const names = columnsOf(prepared.design.random[0].terms).map(({ name }) => name);
  const coefficients = ({ design, fixedTransform }: Prepared, first: number, shift: number): FixedEffect[] => {
    const own = indices(fixedTransform.columns, first);
    const values = apply(
      fixedTransform,
      own.map((j) => theta[j]),
    );
    const covariance = vcov && outerProduct(product(fixedTransform, submatrix(vcov, own)), fixedTransform);
    return columnsOf(design.fixed).map(({ name: term }, j) => {
      const effect = width === null ? -1 : names.indexOf(term);
      if (effect >= 0) return { term, estimate: values[j] + shift * mean[effect], se: null };
      return { term, estimate: values[j], se: covariance && Math.sqrt(at(covariance, j, j)) };
    });
  };
  const within = names.map((_, a) => rowNorm(loadings, a));
  const components = masses.flatMap((weight, c) =>
    weight > 1e-9 ? [{ weight, mean: names.map((_, a) => at(points, a, c) - mean[a]), sd: within }] : [],
  );
  return {
    model,
    width,
    converged,
    logLik,
    fixed: coefficients(prepared, 0, 1),
    attendance: coefficients(joint.visits.prepared, alpha, theta[gamma]),
    gamma: { estimate: theta[gamma], se: vcov && model !== "ignorable" ? Math.sqrt(at(vcov, gamma, gamma)) : null },
    sigma: Math.exp(theta[sigma]),
    sd: within.map((own, a) => Math.sqrt(own ** 2 + sum(components.map((part) => part.weight * part.mean[a] ** 2)))),
    components,
    shortfall: Math.max(0, objective.means.columns * (Math.max(...ratios) - 1)),
  };
}

/**
 * Narrow normals can settle where the subjects happen to lie, which sharpens the profile likelihood of whatever compares
 * subjects. So no error is left below the root of the `normal` fit's variance plus the squared distance from that fit.
 */
export function allowingForSpread(flexible: Sensitivity, normal: Sensitivity): Sensitivity {
  const widened = <T extends Sensitivity["gamma"]>(own: T, { estimate, se }: Sensitivity["gamma"]): T => ({
    ...own,
    se: own.se === null || se === null ? null : Math.max(own.se, Math.hypot(se, own.estimate - estimate)),
  });
  return {
    ...flexible,
    fixed: flexible.fixed.map((own, j) => widened(own, normal.fixed[j])),
    attendance: flexible.attendance.map((own, j) => widened(own, normal.attendance[j])),
    gamma: widened(flexible.gamma, normal.gamma),
  };
}

export function normalModel(joint: Joint, prepared: Prepared, solution: Solution, settings: Settings): Model {
  const { objective, vcov, logLik, converged, iterations } = solution;
  const { spread, sigma, alpha } = layoutOf(joint);
  const { theta, means, squares } = objective;
  const own = theta.slice(spread, sigma);
  const [loadings, q, m] = [joint.form.loadings(own), joint.form.size, prepared.design.random[0].levels.length];
  const effects = product(loadings, means);
  const covariances = dense(m, q * q);
  for (let i = 0; i < m; i++) {
    const inner = dense(q, q, (a, b) => at(squares, a + b * q, i) - at(means, a, i) * at(means, b, i));
    for (const [e, value] of outerProduct(product(loadings, inner), loadings).values.entries())
      covariances.values[i + e * m] = value;
  }
  const estimate = {
    parameters: { fixed: theta.slice(0, spread), covariance: [own], family: theta.slice(sigma, alpha) },
    logLik,
    converged,
    iterations,
    vcov: vcov && submatrix(vcov, indices(alpha)),
    effects: [{ modes: dense(m, q, (i, a) => at(effects, a, i)), covariances }],
    rowScores: null,
    warnings: [],
  };
  return assembleModel(prepared, estimate, settings);
}
