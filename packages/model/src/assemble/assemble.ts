import { indices, once, sum } from "@glmm-select/core";
import { type RandomDesign, recipeOf } from "@glmm-select/formula";
import { conditionalEffects, type Estimate, isIterative, transformEffects } from "@glmm-select/likelihoods";
import { apply, at, type Dense, product, toRows } from "@glmm-select/linalg";
import { separationOf } from "../diagnostics/separation.js";
import { warningsAbout } from "../diagnostics/warnings.js";
import type { BlockState, Model, RandomTerm } from "../model.js";
import { describeParameters } from "../prepare/parts.js";
import type { Prepared } from "../prepare/prepare.js";
import { familyOn, rowFamily, shapeOf } from "../prepare/series.js";
import { referenceOf } from "../reference.js";
import type { Settings } from "../settings.js";
import { withState } from "../state.js";
import { compactBlock, isHashed } from "../terms/hashed.js";
import { effectNames } from "../terms/kinds.js";
import { knownOf, levelStateOf } from "../terms/known.js";
import { covarianceOf, describeContrasts, fixedContrasts } from "./coefficients.js";
import { spreadOf } from "./correlations.js";
import { describeClasses, transformMixture } from "./mixture.js";
import { assembleParts, describeResidual } from "./parts.js";

function describeBlock(block: RandomDesign, loadings: Dense): RandomTerm {
  const { group, part } = block;
  const unit = knownOf(block)?.scale ?? 1;
  const { sd, correlation } = spreadOf(loadings);
  return {
    group,
    terms: isHashed(block) ? ["(tokens)"] : effectNames(block),
    ...(part && { part }),
    sd: sd.map((own) => own / unit),
    correlation,
  };
}

/** The model that an estimate stands for, in the design's units. @internal */
export function assembleModel(prepared: Prepared, estimate: Estimate, settings: Settings, isPenalized = false): Model {
  const { design, problem, fixedTransform, randomTransforms } = prepared;
  const { likelihood } = settings;
  const family = rowFamily(familyOn(design, settings.family));
  const { parameters } = estimate;
  const [nobs, p] = [problem.x.rows / (design.predictors ?? 1), problem.x.columns];

  const coefficients = apply(fixedTransform, parameters.fixed);
  const fixed = fixedContrasts(prepared, estimate);
  const vcov = covarianceOf(fixed, estimate.vcov);
  const separation = separationOf(prepared, estimate, fixed, isPenalized);
  const parts = assembleParts(design, family, estimate, prepared.parts);
  const recipe = recipeOf({ ...design, ...parts.terms });
  const series = design.residual && shapeOf(design.residual);
  const structure = series && describeResidual(series, design, parts);
  const mixture = estimate.mixture && transformMixture(estimate.mixture, randomTransforms[0]);
  const effects = estimate.effects ?? conditionalEffects(problem, parameters);

  const full: BlockState[] = problem.blocks.map(({ form }, b) => ({
    loadings: product(randomTransforms[b], form.loadings(parameters.covariance[b])),
    ...transformEffects(effects[b], randomTransforms[b]),
    ...(b === 0 && mixture && { mixture }),
    ...levelStateOf(design.random[b]),
  }));
  const blocks = full.map((block, b) => (isHashed(design.random[b]) ? compactBlock(block) : block));

  // REML's log|X'V^-1 X| depends on the columns' units, and the transform is triangular.
  const jacobian = likelihood.reml ? sum(indices(p).map((j) => Math.log(at(fixedTransform, j, j)))) : 0;
  const logLik = estimate.logLik === null ? null : estimate.logLik + jacobian;
  const blockDfs = problem.blocks.map(({ form, grouping }, b) =>
    grouping.prior?.isFlat ? grouping.levels : (blocks[b].mixture?.df ?? form.df),
  );
  const df = p + parameters.family.length + sum(blockDfs);
  const { sigma = null, ...familyParameters } = describeParameters(recipe, family, parts.parameters);

  const fields: Model = {
    formula: design.formula,
    family: family.name,
    link: family.link,
    likelihood: likelihood.name,
    reml: likelihood.reml,
    solver: isIterative(problem) ? "iterative" : "exact",
    converged: estimate.converged,
    nobs,
    droppedRows: design.droppedRows,
    groups: Object.fromEntries(
      design.random.flatMap((block) => (isHashed(block) ? [] : [[block.group, block.levels.length]])),
    ),
    df,
    logLik,
    aic: logLik === null ? null : 2 * (df - logLik),
    bic: logLik === null ? null : Math.log(nobs) * df - 2 * logLik,
    sigma,
    familyParameters,
    fixed: describeContrasts(fixed, estimate, separation?.terms),
    ...parts.coefficients,
    residual: structure?.residual ?? null,
    ...(family.hazard && { cuts: family.hazard.cuts }),
    vcov: vcov && toRows(vcov),
    ...(separation && { separation }),
    random: design.random.map((block, b) => describeBlock(block, blocks[b].loadings)),
    ...(mixture && { classes: describeClasses(mixture) }),
    ...(estimate.diagnostics && { diagnostics: estimate.diagnostics }),
    warnings: [
      ...design.warnings,
      ...parts.warnings,
      ...(structure?.warnings ?? []),
      ...warningsAbout(prepared, estimate, isPenalized, separation),
    ],
  };
  return withState(fields, {
    family,
    familyParameters: parts.parameters,
    responseLevels: problem.observations.levels,
    recipe,
    ...(series && { series }),
    coefficients,
    blocks,
    reference: once(() => referenceOf(prepared.whole ?? design, design)),
    origin: { design, settings, estimate: isPenalized ? null : { ...estimate, effects: null } },
  });
}
