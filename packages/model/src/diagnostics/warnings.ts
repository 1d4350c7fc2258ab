// The warnings that an estimate earns.

import { indices, listNames, sum, type Warning, warning } from "@glmm-select/core";
import { columnsOf, type RandomDesign } from "@glmm-select/formula";
import { type Estimate, extremeEffects, isSingular, NEGLIGIBLE_SD } from "@glmm-select/likelihoods";
import { addGram, at, Cholesky, Matrix, product, rowNorm, toDense, withWorkspace } from "@glmm-select/linalg";
import type { Separation } from "../model.js";
import { standardize } from "../prepare/basis.js";
import type { Prepared } from "../prepare/prepare.js";
import { resolutionOf } from "../prepare/resolution.js";
import { isHashed } from "../terms/hashed.js";
import { effectNames, kindOf } from "../terms/kinds.js";
import { knownOf, nullDirection } from "../terms/known.js";
import { unidentifiedVariances } from "./identification.js";
import { separationWarning, uniformGroupWarnings } from "./separation.js";

const FEW_GROUPS = 5;
/** Effects as many as the rows, and this many times wider than the residuals, have absorbed them. */
const VANISHED_RESIDUAL = 300;

/**
 * A singular precision says nothing about the effects along its null space, and they are held at zero there.
 * That is harmless only if the fixed terms can take their place.
 */
function nullSpaceWarnings({ design }: Prepared, block: RandomDesign): Warning[] {
  // If a random direction of the null space is spanned, all of it is.
  const direction = nullDirection(block);
  if (!direction) return [];
  const moves = columnsOf(block.terms).map(({ values }) => values.map((z, i) => z * direction[block.index[i]]));
  const x = columnsOf(design.fixed).map(({ values }) => values);
  const isSpanned = withWorkspace(() => {
    const { columns } = standardize([...x, ...moves], design.rows.length, null, () => []);
    const gram = toDense(addGram(Matrix.zeros(columns.columns, columns.columns), 1, columns));
    return columns.columns - new Cholesky(gram, 1e-7).dropped.length <= x.length;
  });
  if (isSpanned) return [];
  const message = `The precision of "${block.group}" leaves some directions free that no fixed term covers, and the effects are held at zero along them. A map needs a constant for each connected part, and a second-order walk a trend.`;
  return [warning("null-space", message)];
}

function blockWarnings(
  { design, problem, randomTransforms }: Prepared,
  { parameters }: Estimate,
  b: number,
  scale: number,
): Warning[] {
  const { form, grouping, z } = problem.blocks[b];
  const { group } = design.random[b];
  const names = effectNames(design.random[b]);
  const loadings = form.loadings(parameters.covariance[b]);
  const warnings: Warning[] = [];
  if (isHashed(design.random[b])) {
    const isZero = rowNorm(loadings, 0) < NEGLIGIBLE_SD * scale;
    return isZero
      ? [warning("boundary", `The variance of ${group} is estimated at zero: its tokens add nothing.`)]
      : [];
  }
  if (isSingular(form, parameters.covariance[b], scale)) {
    const original = product(randomTransforms[b], loadings);
    const zero = names.filter((_, j) => rowNorm(original, j) < NEGLIGIBLE_SD * scale * at(randomTransforms[b], j, j));
    const what =
      zero.length > 0
        ? `The variance of ${listNames(zero)} within "${group}" is estimated at zero.`
        : `The effects ${listNames(names)} within "${group}" are estimated as perfectly dependent.`;
    warnings.push(warning("boundary", `${what} The fit is valid, and a simpler random term would do as well.`));
  }
  const extreme = extremeEffects(problem, loadings, problem.blocks[b]).map((j) => names[j]);
  if (extreme.length > 0) {
    const message = `The sd of ${listNames(extreme)} within "${group}" is extreme: many groups have a single outcome, and the estimates are unreliable.`;
    warnings.push(warning("extreme-variance", message));
  }
  const canReplaceResidual =
    problem.family.normal?.knownSigma === null && grouping.levels * form.rank >= z.rows && !knownOf(design.random[b]);
  if (canReplaceResidual && form.invariance === "linear") {
    const message = `"${group}" has as many random effects as there are rows, so their variances may not be told from the residual's.`;
    warnings.push(warning("weakly-identified", message));
  }
  if (canReplaceResidual && names.some((_, j) => rowNorm(loadings, j) > VANISHED_RESIDUAL * scale)) {
    const message = `The residual variance is estimated at about zero: the effects within "${group}" take its place.`;
    warnings.push(warning("boundary", message));
  }
  const isMatched = problem.family.sets === "strata";
  const outcomes = isMatched ? sum(problem.observations.y) : z.rows / (design.predictors ?? 1);
  if (problem.family.setMeans && outcomes <= grouping.levels && problem.observations.y.every(Number.isInteger)) {
    const message = `Each level of "${group}" has a single outcome, so Laplace's approximation can greatly understate its variance.`;
    warnings.push(warning("weakly-identified", message));
  }
  return warnings;
}

export function warningsAbout(
  prepared: Prepared,
  estimate: Estimate,
  isPenalized: boolean,
  separation?: Separation,
): Warning[] {
  const { design, problem } = prepared;
  const warnings = [
    ...estimate.warnings,
    ...(problem.family.doubts?.(estimate.parameters.family, problem.observations) ?? []),
  ];
  if (!estimate.converged) {
    const message = `The fit did not converge in ${estimate.iterations} iterations. Do not rely on it; try a simpler model.`;
    warnings.push(warning("not-converged", message));
  }
  warnings.push(...(separation ? [separationWarning(separation)] : uniformGroupWarnings(prepared)));
  if (!estimate.vcov && !isPenalized) {
    warnings.push(
      warning(
        "no-standard-errors",
        "The information matrix is not positive definite, so there are no standard errors.",
      ),
    );
  }
  const sparse = design.random
    .filter((block) => block.levels.length < FEW_GROUPS && !kindOf(block).repeatsVariance)
    .map(({ group }) => group);
  if (sparse.length > 0) {
    const message = `With fewer than ${FEW_GROUPS} levels of ${listNames([...new Set(sparse)])}, a variance is poorly estimated.`;
    warnings.push(warning("few-groups", message));
  }
  warnings.push(...design.random.flatMap((block) => nullSpaceWarnings(prepared, block)));
  if (design.random.length === 0) return warnings;
  const scale = resolutionOf(problem, estimate.parameters.family);
  warnings.push(
    ...indices(design.random.length).flatMap((b) =>
      blockWarnings(prepared, estimate, b, design.random[b].part ? 1 : scale),
    ),
  );
  return isPenalized ? warnings : [...warnings, ...unidentifiedVariances(prepared)];
}
