// The warnings that an estimate earns.
import { indices, listNames, type Warning, warning } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import { columnsOf } from "@glmm-select/formula";
import { type Estimate, isSingular, NEGLIGIBLE_SD } from "@glmm-select/likelihoods";
import { at, type Dense, product, rowNorm } from "@glmm-select/linalg";
import type { Prepared } from "./prepare.js";

/** On the logit scale, groups this far apart are all successes or all failures. */
const EXTREME_SD = 10;
const FEW_GROUPS = 5;

/** The names of the design's columns that take part in a divergent direction. */
function divergentColumns({ design, fixedTransform }: Prepared, directions: Dense): string[] {
  const moves = product(fixedTransform, directions);
  const columns = columnsOf(design.fixed);
  const sizes = columns.map(
    ({ values }, j) => rowNorm(moves, j) * values.reduce((a, b) => Math.max(a, Math.abs(b)), 0),
  );
  const largest = Math.max(...sizes);
  return columns.flatMap(({ name }, j) => (sizes[j] > 1e-5 * largest ? [name] : []));
}

function blockDoubts({ design, problem, randomTransforms }: Prepared, { parameters }: Estimate, b: number): Warning[] {
  const { form, grouping, z } = problem.blocks[b];
  const { group, terms } = design.random[b];
  const names = columnsOf(terms).map(({ name }) => name);
  const scale = predictorScale(problem.family, parameters.family);
  const loadings = form.loadings(parameters.covariance[b]);
  const doubts: Warning[] = [];
  if (isSingular(form, parameters.covariance[b], scale)) {
    const original = product(randomTransforms[b], loadings);
    const zero = names.filter((_, j) => rowNorm(original, j) < NEGLIGIBLE_SD * scale * at(randomTransforms[b], j, j));
    const what =
      zero.length > 0
        ? `The variance of ${listNames(zero)} within "${group}" is estimated at zero.`
        : `The effects ${listNames(names)} within "${group}" are estimated as perfectly dependent.`;
    doubts.push(warning("boundary", `${what} The fit is valid, and a simpler random term would do as well.`));
  }
  const extreme = names.filter((_, j) => rowNorm(loadings, j) > EXTREME_SD);
  if (extreme.length > 0 && (problem.family.name === "binomial" || problem.observations.levels)) {
    const message = `The sd of ${listNames(extreme)} within "${group}" is extreme: many groups have a single outcome, and the estimates are unreliable.`;
    doubts.push(warning("extreme-variance", message));
  }
  if (
    problem.family.normal?.knownSigma === null &&
    grouping.levels * form.rank >= z.rows &&
    form.invariance === "linear"
  ) {
    const message = `"${group}" has as many random effects as there are rows, so their variances may not be told from the residual's.`;
    doubts.push(warning("weakly-identified", message));
  }
  return doubts;
}

export function doubtsAbout(prepared: Prepared, estimate: Estimate, isPenalized: boolean): Warning[] {
  const { design, problem } = prepared;
  const doubts = [
    ...estimate.warnings,
    ...(problem.family.doubts?.(estimate.parameters.family, problem.observations) ?? []),
  ];
  if (!estimate.converged) {
    const message = `The fit did not converge in ${estimate.iterations} iterations. Do not rely on it; try a simpler model.`;
    doubts.push(warning("not-converged", message));
  }
  if (estimate.divergent) {
    const names = listNames(divergentColumns(prepared, estimate.divergent), 10);
    const message = `Some rows are predicted perfectly, so the estimates of ${names} run to infinity and their standard errors mean nothing. Merge levels, or use select with a penalty.`;
    doubts.push(warning("separation", message));
  }
  if (!estimate.vcov && !isPenalized) {
    doubts.push(
      warning(
        "no-standard-errors",
        "The information matrix is not positive definite, so there are no standard errors.",
      ),
    );
  }
  const sparse = design.random.filter(({ levels }) => levels.length < FEW_GROUPS).map(({ group }) => group);
  if (sparse.length > 0) {
    const message = `With fewer than ${FEW_GROUPS} levels of ${listNames([...new Set(sparse)])}, a variance is poorly estimated.`;
    doubts.push(warning("few-groups", message));
  }
  return [...doubts, ...indices(design.random.length).flatMap((b) => blockDoubts(prepared, estimate, b))];
}
