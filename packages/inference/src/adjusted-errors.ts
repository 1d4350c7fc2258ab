// Standard errors of a plain regression, widened for random effects whose variances are guessed (Chowdhury 1998, chapter 9).
import { checkOptions, customOption, GlmmError, listNames, type OptionsOf, type Warning } from "@glmm-select/core";
import { columnsOf, type Data } from "@glmm-select/formula";
import { LaplaceObjective, RandomSystem } from "@glmm-select/likelihoods";
import {
  addGram,
  at,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  outerProduct,
  product,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import { assembleModel, designFor, MODEL_OPTIONS, type Prepared, prepare, resolveSettings } from "@glmm-select/model";

const { family, link, weights, frequencies, strata } = MODEL_OPTIONS;
const ADJUST_OPTIONS = {
  /** The variance of each grouping factor's effect, in the data's units. */
  variances: customOption<Readonly<Record<string, number>>>(null),
  /** The response's distribution, as in `fit`. */
  family,
  /** Its link, as in `fit`. */
  link,
  /** Prior weights or binomial trials, as in `fit`. */
  weights,
  /** How many observations each row stands for, as in `fit`. */
  frequencies,
  /** The matched sets, as in `fit`. */
  strata,
};

/** The options of `adjustErrors`. */
export interface AdjustOptions extends OptionsOf<typeof ADJUST_OPTIONS> {
  readonly variances: Readonly<Record<string, number>>;
}

/** The result of `adjustErrors`. */
export interface AdjustedErrors {
  /** `estimate` and `plainSe` are those of the fit without random effects. An error is null where that fit has none. */
  readonly fixed: readonly {
    readonly term: string;
    readonly estimate: number;
    readonly se: number | null;
    readonly plainSe: number | null;
  }[];
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

/** Each block's sd on its standardized column. */
function guessedLoadings({ design, randomTransforms }: Prepared, variances: AdjustOptions["variances"]): Dense[] {
  const groups = design.random.map(({ group }) => group);
  const isScalar = design.random.every(({ terms }) => columnsOf(terms).length === 1);
  if (groups.length === 0 || !isScalar || new Set(groups).size < groups.length) {
    const cause = "adjustErrors takes one random effect for each grouping factor.";
    throw new GlmmError("unsupported", cause, "Write terms like (1 | g), or use fit.");
  }
  const isGiven = (group: string): boolean => Number.isFinite(variances?.[group]) && variances[group] >= 0;
  if (!groups.every(isGiven) || Object.keys(variances).length > groups.length) {
    const cause = `variances is ${JSON.stringify(variances)}.`;
    throw new GlmmError("invalid-option", cause, `Give a number from 0 for ${listNames(groups)}, and no others.`);
  }
  return groups.map((group, b) => dense(1, 1, () => Math.sqrt(variances[group]) / at(randomTransforms[b], 0, 0)));
}

/**
 * Fits the fixed terms alone, and gives their errors under the random terms at the given variances:
 * cov = (X'W X - X'W A (I + A'W A)^-1 A'W X)^-1, with the weights W of that fit.
 */
export function adjustErrors(formula: string, data: Data, options: AdjustOptions): AdjustedErrors {
  const { variances, ...fitOptions } = options ?? {};
  checkOptions("adjustErrors", options ?? {}, ADJUST_OPTIONS);
  const settings = resolveSettings(fitOptions);
  const design = designFor(formula, data, fitOptions);
  return withWorkspace(() => {
    const prepared = prepare(design, settings);
    const { problem, fixedTransform } = prepared;
    const loadings = guessedLoadings(prepared, variances);
    const plain = { ...problem, blocks: [] };
    const estimate = settings.likelihood.estimate(plain);
    if (estimate.parameters.family.length > 0) {
      const cause = `Without the random effects, their variance would go into the ${settings.family.name} family's own parameters.`;
      throw new GlmmError(
        "unsupported",
        cause,
        "Use fit. adjustErrors is for binomial, Poisson and matched responses.",
      );
    }
    const alone = { ...prepared, problem: plain, design: { ...prepared.design, random: [] }, randomTransforms: [] };
    const { fixed, warnings } = assembleModel(alone, estimate, settings);

    const { modes } = LaplaceObjective.at(plain, estimate.parameters);
    const system = new RandomSystem(problem.blocks);
    system.setLoadings(loadings);
    const isFactored = system.solver.factor(modes.weights);
    const { x } = problem;
    const weighted = modes.weigh(Matrix.zeros(x.rows, x.columns), x);
    const { left, right } = system.halves(weighted);
    const information = addGram(addGram(Matrix.zeros(x.columns, x.columns), 1, x, weighted), -1, left, right);
    const factor = new Cholesky(toDense(information));
    const vcov = outerProduct(product(fixedTransform, factor.inverse()), fixedTransform);
    const isDefined = isFactored && factor.dropped.length === 0;
    return {
      fixed: fixed.map(({ term, estimate: value, se }, j) => ({
        term,
        estimate: value,
        se: isDefined && se !== null ? Math.sqrt(at(vcov, j, j)) : null,
        plainSe: se,
      })),
      warnings,
    };
  });
}
