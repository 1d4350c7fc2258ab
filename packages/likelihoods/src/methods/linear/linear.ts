import { concatenate, GlmmError, LOG_TWO_PI, sum } from "@glmm-select/core";
import { eigen, rescale } from "@glmm-select/covariance";
import { predictorScale } from "@glmm-select/families";
import { affine, inner, Matrix, outerProduct, scaled, withWorkspace } from "@glmm-select/linalg";
import type { MaximizeOptions, Maximum } from "@glmm-select/optimize";
import type { Layout } from "../../driver/boundary.js";
import { maximizeToBoundary, snapToZero, surveyOf } from "../../driver/boundary.js";
import { climb, refuseStart, searchOptions } from "../../driver/direct.js";
import { solverDiagnostics } from "../../driver/estimated.js";
import { momentStart, unbiasedStart } from "../../driver/start.js";
import type { Estimate, EstimateRequest } from "../../problem/likelihood.js";
import { type LinearData, linearData } from "../../problem/linear-data.js";
import type { RandomBlock } from "../../problem/problem.js";
import { isFlat, type Problem } from "../../problem/problem.js";
import { isUnstructured, ProfiledObjective, type ProfileSettings } from "./profiled.js";

/** Covariances relative to sigma, from the least-squares residuals. */
function relativeStart(data: LinearData, settings: ProfileSettings): Float64Array[] {
  return withWorkspace(() => {
    const plain = new ProfiledObjective({ ...data, blocks: data.blocks.filter(isFlat) }, settings);
    plain.evaluate(new Float64Array(0), new Float64Array(0));
    const inUnitsOf = (variance: number): Matrix =>
      affine(Matrix.unset(data.xy.rows), 1 / Math.sqrt(variance), plain.residual);
    if (data.withinVariance && data.blocks.length === 1) {
      const residual = inUnitsOf(settings.knownSigma === null ? data.withinVariance : plain.variance);
      const unbiased = unbiasedStart(data.blocks[0], residual, plain.ones);
      if (unbiased) return [unbiased];
    }
    const score = inUnitsOf(plain.variance);
    return data.blocks.map((block) => momentStart(block, score, plain.ones, 1));
  });
}

function refuseExactFit(): never {
  const hint = "Remove the predictor that repeats the response, or use fewer terms than rows.";
  throw new GlmmError("exact-fit", "The model reproduces the response exactly, so it has no residual variance.", hint);
}

/**
 * Where the random effects complete an exact fit, sigma falls until rounding stops it, and the residuals fall faster.
 * So they do where sigma is merely zero at the maximum, but there the likelihood levels off.
 */
function isUnbounded(objective: ProfiledObjective, { x, value }: Maximum): boolean {
  const { residual, variance, freedom, system } = objective;
  if (x.every((ratio) => Math.abs(ratio) < 1e6) || inner(residual, residual) > 1e-6 * variance * freedom) return false;
  const narrower = concatenate(objective.split(x).map((own, b) => rescale(system.blocks[b].form, own, 0.01)));
  const gradient = new Float64Array(x.length);
  const loss = value - objective.evaluate(narrower, gradient);
  objective.evaluate(x, gradient);
  return loss > 1;
}

/** From this many effects on, an estimate is usually singular, and a triangular L crawls to it along a narrow valley. */
const MANY_EFFECTS = 5;
const MOST_EFFECTS = 16;
const NUDGE = 0.01;

/** The maximum, searched with a square L for each wide covariance. Null if there is none, or if that search fails. */
function maximizeUnrotated(
  data: LinearData,
  objective: ProfiledObjective,
  start: Float64Array,
  layout: Layout,
  options: MaximizeOptions,
): Maximum | null {
  const isWide = ({ form }: RandomBlock): boolean =>
    form.pattern === "triangular" && isUnstructured(form) && form.size >= MANY_EFFECTS && form.size <= MOST_EFFECTS;
  if (!data.blocks.some(isWide)) return null;
  const blocks = data.blocks.map((block) => (isWide(block) ? { ...block, form: eigen(block.form.size) } : block));
  const convert = (
    parts: readonly Float64Array[],
    from: readonly RandomBlock[],
    to: readonly RandomBlock[],
  ): Float64Array =>
    concatenate(
      parts.map((own, b) => (from[b] === to[b] ? own : to[b].form.nearest(outerProduct(from[b].form.loadings(own))))),
    );
  const found = withWorkspace(() => {
    const square = new ProfiledObjective({ ...data, blocks }, objective.settings);
    const from = convert(objective.split(start), data.blocks, blocks);
    const maximum = maximizeToBoundary(square, from, { ...layout, blocks, nudge: NUDGE }, options);
    return maximum.converged ? { ...maximum, x: convert(square.split(maximum.x), blocks, data.blocks) } : null;
  });
  const maximum = found && snapToZero(objective, found, layout);
  return found && maximum && maximum.value > found.value - 1e-6 ? maximum : null;
}

/** ML or REML for a normal response with the identity link. */
export function estimateLinear(problem: Problem, request: EstimateRequest, reml: boolean): Estimate {
  const { family, blocks, x, conditional } = problem;
  const { start, rough } = request;
  const settings = { reml, rows: problem.wholeRows ?? x.rows, knownSigma: family.normal?.knownSigma ?? null };
  // Sigma absorbs the unit of the weights. Below it is that of a row of typical weight, so no tolerance depends on it.
  const typical = settings.knownSigma === null ? sum(problem.observations.weights) / x.rows : 1;
  return withWorkspace(() => {
    const data = linearData(problem, typical);
    const relative = concatenate(
      start
        ? blocks.map(({ form }, b) =>
            rescale(form, start.covariance[b], Math.sqrt(typical) / predictorScale(family, start.family)),
          )
        : relativeStart(data, settings),
    );
    const objective = new ProfiledObjective(data, settings);
    const layout = { first: 0, blocks, scale: () => 1, survey: surveyOf(problem, request) };
    const options = searchOptions(request);
    const maximum = climb(
      problem,
      request,
      [objective, relative, options],
      () =>
        maximizeUnrotated(data, objective, relative, layout, options) ??
        maximizeToBoundary(objective, relative, layout, options),
    );

    const { variance, system } = objective;
    const y = data.xy.column(x.columns);
    if (!rough && settings.knownSigma === null) {
      if (!(variance * x.rows > 1e-26 * inner(y, y)) || isUnbounded(objective, maximum)) refuseExactFit();
    }
    if (!rough && maximum.value === -Infinity) refuseStart();
    const covariance = objective.split(maximum.x);
    return {
      parameters: {
        fixed: objective.beta,
        covariance: blocks.map(({ form }, b) => rescale(form, covariance[b], Math.sqrt(variance))),
        family: Float64Array.from(settings.knownSigma === null ? [Math.log(variance * typical) / 2] : []),
      },
      logLik:
        maximum.value +
        conditional.constant +
        ((settings.rows - objective.freedom) * LOG_TWO_PI - settings.rows * Math.log(typical)) / 2,
      converged: maximum.converged,
      iterations: maximum.iterations,
      vcov: rough ? null : scaled(objective.fixedFactor.inverse(), variance),
      effects: rough ? null : objective.effects(),
      ...(blocks.some(isFlat) && { flatCovariances: objective.flatCovariances() }),
      rowScores: null,
      ...solverDiagnostics(system),
      warnings: [],
    };
  });
}
