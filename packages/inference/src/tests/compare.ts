import { checkOptions, customOption, GlmmError, type OptionsOf, type Warning, warning } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { type Model, observationsOf, valuesOf } from "@glmm-select/model";
import { chiSquareTail } from "../distributions.js";
import { exactRatioTail, spectrumOf } from "../linear/spectrum.js";
import { caveats, type Source, sourceOf } from "../options.js";
import { isLinear } from "./choose.js";
import { addedVariances, areEqual, blocksOf, nestsFixed, nestsRandom, nestsResponse } from "./nesting.js";

const COMPARE_OPTIONS = {
  /** For the draws of the exact test. Default 1. */
  seed: customOption<number | string>(null),
};

/** The options of `compareModels`. */
export interface CompareOptions extends OptionsOf<typeof COMPARE_OPTIONS> {}

/** The result of `compareModels`. */
export interface Comparison {
  /** The smaller model, then the larger. */
  readonly models: readonly Pick<Model, "formula" | "df" | "logLik" | "aic" | "bic">[];
  /** Twice the larger model's gain in log-likelihood. */
  readonly statistic: number;
  /** The number of parameters that it adds. */
  readonly df: number;
  /** "mixture" is chi-square on df and on df - 1 in equal parts, for a variance tested at zero. */
  readonly distribution: "chi-square" | "mixture" | "exact";
  /** Null for models of equal size. */
  readonly p: number | null;
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** Below this the simulated exact p-value is too coarse, and the mixture, which is conservative, takes over. */
const RESOLVED = 1e-3;

function refuse(cause: string, hint: string): never {
  throw new GlmmError("not-comparable", cause, hint);
}

function requireSameData(a: Source, b: Source): void {
  if (!areEqual(a.design.rows, b.design.rows)) {
    refuse("The models were fitted to different rows.", "Drop the rows that either one drops, and fit both again.");
  }
  const [own, other] = [a, b].map(({ design, settings }) => observationsOf(design, settings.family));
  if (!areEqual(own.y, other.y) || !areEqual(own.weights, other.weights) || !areEqual(a.design.sets, b.design.sets)) {
    refuse("The models have different responses or weights.", "Fit both to the same ones.");
  }
}

function requireSameScale(a: Model, b: Model, own: Source, other: Source): void {
  const methodless = [a, b].find((model) => model.logLik === null || model.classes);
  if (methodless) {
    const cause = `The likelihood "${methodless.likelihood}" has no likelihood-ratio test.`;
    throw new GlmmError("unsupported", cause, 'Fit with "laplace" or "quadrature".');
  }
  if (a.reml !== b.reml) refuse("One fit is by REML and the other by ML.", "Fit both in one way.");
  const isExact = (model: Model): boolean => isLinear(model) || model.random.length === 0;
  if (a.likelihood !== b.likelihood && !isExact(a) && !isExact(b)) {
    refuse(`The likelihoods "${a.likelihood}" and "${b.likelihood}" differ.`, "Fit both with one of them.");
  }
  if (!a.reml) return;
  const [x, w] = [own, other].map(({ design }) => valuesOf(design.fixed));
  const isShared = x.length === w.length && x.every((column) => w.some((twin) => areEqual(column, twin)));
  if (!isShared)
    refuse("REML fits with different fixed parts cannot be compared.", "Fit both by ML, or use testTerms.");
}

/** The likelihood-ratio test of two nested models, in either order. */
export function compareModels(first: Model, second: Model, options: CompareOptions = {}): Comparison {
  checkOptions("compareModels", options, COMPARE_OPTIONS);
  const [smaller, larger] = first?.df <= second?.df ? [first, second] : [second, first];
  const [inner, outer] = [smaller, larger].map((model) => sourceOf(model, "compareModels"));
  const [narrow, wide] = [inner, outer].map(({ settings }) => traitsOf(settings.family));
  const widens = wide.limits?.includes(narrow.law) ?? false;
  if ((narrow.law !== wide.law && !widens) || smaller.link !== larger.link) {
    refuse("The models differ in family or link, so neither holds the other.", "Compare their AIC.");
  }
  requireSameData(inner, outer);
  requireSameScale(smaller, larger, inner, outer);
  const df = larger.df - smaller.df;
  const [few, many] = [blocksOf(inner), blocksOf(outer)];
  if (df > 0 && !(nestsFixed(outer.design, inner.design) && nestsRandom(many, few) && nestsResponse(larger, smaller))) {
    refuse(`"${smaller.formula}" is not a special case of "${larger.formula}".`, "Compare their AIC.");
  }

  const warnings = caveats(smaller, larger);
  const gain = 2 * (Number(larger.logLik) - Number(smaller.logLik));
  if (df > 0 && gain < -1e-3) {
    warnings.push(warning("not-converged", "The larger model has the lower likelihood, so it is not at its maximum."));
  }
  const statistic = df === 0 ? Math.abs(gain) : gain > 1e-7 ? gain : 0;

  // The slopes of a zero part that the smaller model lacks mean nothing there.
  const idleSlopes = inner.design.zero ? 0 : valuesOf(outer.design.zero?.slice(1) ?? []).length;
  const onBoundary = addedVariances(many, few) + (widens ? 1 + idleSlopes : 0);
  const models = [smaller, larger].map((own) => ({
    formula: own.formula,
    df: own.df,
    logLik: own.logLik,
    aic: own.aic,
    bic: own.bic,
  }));
  const result = { models, statistic, df, warnings };
  if (df === 0) return { ...result, distribution: "chi-square", p: null };
  if (onBoundary < 1) return { ...result, distribution: "chi-square", p: chiSquareTail(statistic, df) };

  if (onBoundary > 1) {
    warnings.push(warning("conservative-test", "Several variances are tested at zero, so p is an upper bound."));
  }
  const p = (chiSquareTail(statistic, df - 1) + chiSquareTail(statistic, df)) / 2;
  const spectrum = larger.reml && df === 1 && few.length === 0 && p > RESOLVED ? spectrumOf(outer) : null;
  if (!spectrum) return { ...result, distribution: "mixture", p };
  return { ...result, distribution: "exact", p: exactRatioTail(spectrum, statistic, options.seed ?? 1) };
}
