// Shares of variance on the scale of the linear predictor (Nakagawa, Johnson and Schielzeth 2017).

import { checkOptions, dot, GlmmError, indices, type OptionsOf, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import type { Design } from "@glmm-select/formula";
import { capabilitiesOf } from "@glmm-select/likelihoods";
import { at, outerProduct, rowNorm } from "@glmm-select/linalg";
import { type BlockState, isHashed, levelOf, type Model, mapCount, stateOf, valuesOf } from "@glmm-select/model";
import { ratioInterval, spectrumOf } from "./linear/spectrum.js";
import { LEVEL_OPTIONS } from "./options.js";

/** The result of `varianceExplained`, on the scale of the linear predictor. */
export interface VarianceExplained {
  /** The share of the fixed effects. */
  readonly marginalR2: number;
  /** The share of the fixed and random effects together. */
  readonly conditionalR2: number;
  /** The share of the random effects in what the fixed effects leave. */
  readonly icc: number;
  /** Exact, for a Gaussian model with one scalar random term and up to 300 groups. Otherwise null. */
  readonly iccInterval: { readonly lower: number; readonly upper: number } | null;
  /** The variance over the rows of the predictor's fixed part. */
  readonly fixedVariance: number;
  /** The residual variance, or what stands for it on the link's scale. */
  readonly residualVariance: number;
  /** Each grouping factor's variance, averaged over the rows, and its part of `icc`. */
  readonly groups: readonly { readonly group: string; readonly variance: number; readonly icc: number }[];
}

/** The mean over the rows of z'G z. */
function blockVariance(block: Design["random"][number], { loadings, levelRoot }: BlockState): number {
  const { terms, index } = block;
  const [z, g] = [valuesOf(terms), outerProduct(loadings)];
  if (isHashed(block))
    return (g.values[0] * sum(z.map((column) => dot(column, column)))) / index.length / mapCount(block);
  const sizes = levelRoot && indices(levelRoot.rows).map((level) => rowNorm(levelRoot, level) ** 2);
  const weighted = sizes ? z.map((column) => column.map((value, i) => value * sizes[index[i]])) : z;
  return sum(z.flatMap((a, i) => weighted.map((b, j) => at(g, i, j) * dot(a, b)))) / index.length;
}

function residualVarianceOf(model: Model, { weights, offset }: Design, fixed: Float64Array, random: number): number {
  const { family, familyParameters, recipe, series } = stateOf(model);
  const { support, link, exponential, lacksZeros } = traitsOf(family);
  if (recipe.dispersion || (series && (model.sigma === null || weights))) {
    const cause = "varianceExplained needs one residual variance, and this model's differs between rows.";
    throw new GlmmError("unsupported", cause, "Report the model's standard deviations.");
  }
  if (series) return Number(model.sigma) ** 2;
  const isLatent = support === "trials" || family.thresholds !== undefined;
  // Beyond the binomial, trials vary by more than the latent error.
  if (isLatent && link.latentVariance && (family.thresholds || exponential || familyParameters.length === 0))
    return link.latentVariance;
  if (isLatent || family.sets || family.hasZeroPart || family.hazard || lacksZeros || !family.variance) {
    const cause = `varianceExplained has no residual variance for the ${family.name} family with the ${family.link} link.`;
    throw new GlmmError("unsupported", cause, "Report the model's standard deviations.");
  }
  const n = fixed.length;
  const variance = (eta: number): number => Number(family.variance?.(eta, familyParameters));
  const eta = fixed.map((value, i) => value + (offset?.[i] ?? 0));
  if (family.normal) return variance(0) * (weights ? sum(weights.map((weight) => 1 / weight)) / n : 1);
  if (link.isLog) {
    const logMean = Math.log(sum(eta.map(Math.exp)) / n) + random / 2;
    // A lognormal's mean is not exp(eta).
    return Math.log1p(variance(logMean) / family.mean(logMean, familyParameters) ** 2);
  }
  const centre = sum(eta) / n;
  const step = 1e-5 * (link.latentVariance ? 1 : Math.abs(centre) || 1);
  const slope =
    (family.mean(centre + step, familyParameters) - family.mean(centre - step, familyParameters)) / (2 * step);
  return variance(centre) / slope ** 2;
}

/** The intraclass correlation, and the marginal and conditional R squared. */
export function varianceExplained(model: Model, options: OptionsOf<typeof LEVEL_OPTIONS> = {}): VarianceExplained {
  checkOptions("varianceExplained", options, LEVEL_OPTIONS);
  const level = levelOf(options);
  const { origin, coefficients, blocks } = stateOf(model);
  if (!origin) {
    const cause = "varianceExplained needs the rows of the fit, and a saved model holds none.";
    throw new GlmmError("unsupported", cause, "Fit the model again.");
  }
  if (capabilitiesOf(origin.settings.likelihood).effects === "none") {
    const cause = "varianceExplained needs variance components, and gee estimates none.";
    throw new GlmmError("unsupported", cause, "Read working.alpha, or fit a mixed model.");
  }
  const { design, estimate } = origin;
  const n = design.rows.length;
  const fixed = new Float64Array(n);
  for (const [j, column] of valuesOf(design.fixed).entries()) {
    for (let i = 0; i < n; i++) fixed[i] += coefficients[j] * column[i];
  }
  const mean = sum(fixed) / n;
  const fixedVariance = sum(fixed.map((value) => (value - mean) ** 2)) / (n - 1);
  const byGroup = new Map<string, number>();
  for (const [b, block] of design.random.entries()) {
    if (block.part) continue;

    byGroup.set(block.group, (byGroup.get(block.group) ?? 0) + blockVariance(block, blocks[b]));
  }
  const random = sum([...byGroup.values()]);
  const residualVariance = residualVarianceOf(model, design, fixed, random);
  const left = random + residualVariance;
  const spectrum = estimate && spectrumOf({ ...origin, estimate });
  const noise = residualVariance / Number(model.sigma) ** 2;
  const limits = spectrum && ratioInterval(spectrum, level).map((ratio) => ratio / (ratio + noise));
  return {
    marginalR2: fixedVariance / (fixedVariance + left),
    conditionalR2: (fixedVariance + random) / (fixedVariance + left),
    icc: random / left,
    iccInterval: limits && { lower: limits[0], upper: limits[1] },
    fixedVariance,
    residualVariance,
    groups: Array.from(byGroup, ([group, variance]) => ({ group, variance, icc: variance / left })),
  };
}
