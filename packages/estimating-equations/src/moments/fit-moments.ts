import { checkOptions, choose, GlmmError, listNames, type OptionsOf, warning } from "@glmm-select/core";
import { isLogConcaveCount, traitsOf } from "@glmm-select/families";
import { columnsOf, type Data, type Design } from "@glmm-select/formula";
import { type Estimate, estimateChecked, type Likelihood, type Problem } from "@glmm-select/likelihoods";
import { at, withWorkspace } from "@glmm-select/linalg";
import {
  assembleModel,
  designFor,
  hasIntercept,
  kindOf,
  type Model,
  prepare,
  resolveSettings,
  type Settings,
} from "@glmm-select/model";
import { withoutLikelihood } from "../estimate.js";
import { MOMENT_OPTIONS } from "../options.js";
import { moments, twoStepMoments } from "./generalized.js";
import { henderson, minque } from "./linear.js";

const LINEAR = {
  henderson,
  minque: minque(0, false),
  "minque-1": minque(1, false),
  "iterated-minque": minque(1, true),
};
const GENERALIZED = { moments, "two-step-moments": twoStepMoments };

/** The options of `fitMoments`. */
export interface MomentOptions extends OptionsOf<typeof MOMENT_OPTIONS> {}

/** The estimated variance of one random effect. */
export interface VarianceComponent {
  /** The grouping factor over whose levels the effect varies. */
  readonly group: string;
  /** The effect: "(Intercept)", or a slope's column. */
  readonly term: string;
  /** As the equations give it, which can be below zero. The rest of the model then takes it as zero. */
  readonly variance: number;
}

/** The result of `fitMoments`. It has no likelihood. */
export interface MomentModel extends Model {
  /** One for each random effect. Unlike `random`, they show a negative estimate. */
  readonly varianceComponents: readonly VarianceComponent[];
}

function checkModel({ random }: Design, { family }: Settings, method: string): void {
  const isLinear = Object.hasOwn(LINEAR, method);
  const refuse = (need: string, hint: string): never => {
    throw new GlmmError("unsupported", `The method "${method}" needs ${need}.`, hint);
  };
  if (isLinear && family.normal?.knownSigma !== null) {
    refuse("a Gaussian response with the identity link", 'For counts or proportions use "moments".');
  }
  if (!isLinear && !isLogConcaveCount(traitsOf(family))) {
    refuse("a binomial response, or a Poisson one with the log link", 'For a Gaussian response use "minque".');
  }
  if (random.length === 0) refuse("a random term", "Add one, as in (1 | group).");
  for (const block of random) {
    const { terms, group } = block;
    const { isPlain, isUncorrelated } = kindOf(block);
    if (!isUncorrelated && !(isPlain && columnsOf(terms).length === 1))
      refuse("independent random effects", `Write (x || ${group}).`);
    if (!isLinear && !(terms.length === 1 && hasIntercept(terms)))
      refuse("random intercepts alone", `Write (1 | ${group}).`);
  }
}

/** Fits a mixed model by equating statistics to their expectations. */
export function fitMoments(formula: string, data: Data, options: MomentOptions = {}): MomentModel {
  checkOptions("fitMoments", options, MOMENT_OPTIONS);
  const { method: given, seed = 1, ...rest } = options;
  const own = resolveSettings(rest);
  const method = given ?? (own.family.normal ? "minque" : "moments");
  const estimator = choose("method", method, { ...LINEAR, ...GENERALIZED });
  const design = designFor(formula, data, rest);
  checkModel(design, own, method);
  const likelihood: Likelihood = {
    name: method,
    reml: false,
    estimate: (problem) => estimator(problem, seed).estimate,
  };
  const settings = { ...own, likelihood };
  return withWorkspace(() => {
    const prepared = prepare(design, settings);
    let variances: ArrayLike<number> = [];
    const recording = (problem: Problem): Estimate => {
      const found = estimator(problem, seed);
      variances = found.variances;
      return found.estimate;
    };
    const estimate = estimateChecked({ ...likelihood, estimate: recording }, prepared.problem);
    const model = assembleModel(prepared, estimate, settings);
    const components = model.random
      .flatMap(({ group, terms }, b) =>
        terms.map((term, j) => ({ group, term, unit: at(prepared.randomTransforms[b], j, j) })),
      )
      .map(({ group, term, unit }, k) => ({ group, term, variance: variances[k] * unit ** 2 }));
    const negative = components.filter(({ variance }) => variance < 0).map(({ group, term }) => `${term} | ${group}`);
    const message = `The variance of ${listNames(negative)} is estimated below zero, and the rest of the fit takes it as zero.`;
    const doubts = negative.length > 0 ? [warning("negative-variance", message)] : [];
    return withoutLikelihood(model, { varianceComponents: components, warnings: [...doubts, ...model.warnings] });
  });
}
