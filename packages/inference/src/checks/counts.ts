// Counts and proportions against what their family allows.

import { createRandom, indices, normalCdf, sum, take } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { Cholesky, columnOf, crossProduct, outerProduct, product } from "@glmm-select/linalg";
import { type FittedRows, type Model, rowLogDensities, stateOf } from "@glmm-select/model";
import { chiSquareTail } from "../distributions.js";
import { type Evidence, robustAdvice, robustRemedies } from "./evidence.js";
import { type Check, familyRemedies, rounded, verdict } from "./verdict.js";

/** Standard errors are then a tenth too small. */
export const NOTABLE_DISPERSION = 1.2;
/** As a share of the zeros expected, and of all the rows. */
const NOTABLE_ZEROS = [0.1, 0.01];
const DRAWS = 4000;

/** The coefficients, and the share of each random effect that the data have determined: 1 - Var(u | y). */
function effectiveDf(model: Model): number {
  const { blocks, coefficients } = stateOf(model);
  const used = blocks.map((block) => {
    if (block.determined !== undefined) return block.determined;
    const { loadings, covariances } = block;
    const gram = new Cholesky(crossProduct(loadings), 1e-10);
    const { values: precision } = outerProduct(product(loadings, gram.inverse()));
    const left = sum(precision.map((entry, j) => entry * sum(columnOf(covariances, j))));
    return Math.max(0, covariances.rows * (loadings.columns - gram.dropped.length) - left);
  });
  return coefficients.length + sum(used);
}

export interface Dispersion {
  /** The rows that can show any: a single trial cannot. */
  readonly informative: readonly number[];
  /** Pearson's statistic over its degrees of freedom. */
  readonly ratio: number;
  readonly df: number;
}

function pearsonSquare({ eta, sizes, mean, variance }: FittedRows, i: number, y: number): number {
  const gap = y - mean(i, eta[i]);
  return gap === 0 || !variance ? 0 : (sizes[i] * gap * gap) / variance(i, eta[i]);
}

export function pearsonDispersion(model: Model, fit: FittedRows): Dispersion | null {
  const { support } = traitsOf(fit.family);
  if ((support !== "count" && support !== "trials") || !fit.variance) return null;
  const { y, weights } = fit.rows.observations;
  const informative = indices(y.length).filter((i) => support === "count" || fit.sizes[i] > 1);
  if (informative.length === 0) return null;
  let [squares, repeats] = [0, 0];
  for (const i of informative) {
    squares += (weights[i] / fit.sizes[i]) * pearsonSquare(fit, i, y[i]);
    repeats += weights[i] / fit.sizes[i];
  }
  const left = 1 - effectiveDf(model) / Math.max(y.length, repeats);
  const df = informative.length * left;
  return df >= 2 ? { informative, ratio: squares / (repeats * left), df } : null;
}

/** The mean and the variance of a squared Pearson residual under the model. Rare counts put the variance far above 2. */
function squareMoments(fit: FittedRows, informative: readonly number[]): [number, number] {
  const { family, eta, sizes, parametersOf } = fit;
  const random = createRandom(1, "dispersion");
  const squares = indices(family.sample ? DRAWS : 0).map((draw) => {
    const i = informative[Math.floor((draw * informative.length) / DRAWS)];
    return pearsonSquare(fit, i, family.sample?.(eta[i], parametersOf(i), sizes[i], random) ?? 0);
  });
  if (squares.length === 0) return [1, 2];
  const mean = traitsOf(family).exponential ? 1 : sum(squares) / DRAWS;
  return [mean, sum(squares.map((square) => (square - mean) ** 2)) / DRAWS];
}

function eitherOf(names: readonly string[]): string {
  const quoted = names.map((name) => `"${name}"`);
  return quoted.length > 1 ? `${quoted.slice(0, -1).join(", ")} or ${quoted.at(-1)}` : quoted[0];
}

export function overdispersion(model: Model, fit: FittedRows, pearson = pearsonDispersion(model, fit)): Check | null {
  if (!pearson) return null;
  const [mean, variance] = squareMoments(fit, pearson.informative);
  const [ratio, df] = [pearson.ratio / mean, (2 * pearson.df * mean ** 2) / variance];
  const { support, exponential } = traitsOf(fit.family);
  const families =
    support === "trials"
      ? ["beta-binomial"]
      : [
          `${fit.family.hasZeroPart ? "zero-inflated-" : ""}negative-binomial`,
          "negative-binomial-1",
          "generalized-poisson",
        ];
  const wider = eitherOf(families);
  const remedy = exponential
    ? `Use the family ${wider}`
    : `Try a dispersionFormula or another family, such as ${wider}`;
  const finding = `The response varies ${rounded(ratio)} times as much as the ${model.family} family allows`;
  return verdict(
    "overdispersion",
    { statistic: ratio, p: chiSquareTail(ratio * df, df), isLarge: ratio > NOTABLE_DISPERSION },
    `${finding}, which is no clear excess.`,
    `${finding}, so the standard errors are too small. ${remedy}, or select with family: "auto".${robustAdvice(model)}`,
    [...familyRemedies(families.filter((name) => name !== model.family)), ...robustRemedies(model)],
  );
}

export function excessZeros({ model, objective, order, variances }: Evidence, fit: FittedRows): Check | null {
  const { support } = traitsOf(fit.family);
  const { y, weights } = fit.rows.observations;
  const canExceed = support === "count" || (support === "trials" && fit.sizes.some((trials) => trials > 1));
  // A family that excludes zeros has seen none, and its density there means nothing.
  if (!canExceed || !fit.boundParameters || !y.includes(0)) return null;
  const [eta, skew] = [take(fit.eta, order), objective.modes.weightSlope.toArray()];
  const zeros = new Float64Array(y.length);
  // The probability of a zero is averaged over the random effects, at one sd to each side of their conditional mean.
  const sides = [-1, 1].map((side) => {
    const moved = eta.map((mode, i) => mode - (skew[i] * variances[i] ** 2) / 2 + side * Math.sqrt(variances[i]));
    const { values, constant } = rowLogDensities(fit, fit.boundParameters ?? zeros, order, zeros, moved);
    return values.map((value) => Math.exp(value + constant / y.length));
  });
  let [observed, expected, variance, rows] = [0, 0, 0, 0];
  for (const [i, row] of order.entries()) {
    if (weights[row] === 0) continue;
    const [repeats, probability] = [weights[row] / fit.sizes[row], (sides[0][i] + sides[1][i]) / 2];
    observed += y[row] === 0 ? repeats : 0;
    expected += repeats * probability;
    variance += repeats ** 2 * probability * (1 - probability);
    rows += repeats;
  }
  const excess = observed - expected;
  // Where few zeros are expected their number is skewed, as a Poisson count is.
  const p = Math.max(
    normalCdf(-excess / Math.sqrt(variance)),
    expected < 10 ? 1 - chiSquareTail(2 * expected, 2 * observed) : 0,
  );
  const finding = `There are ${rounded(observed)} zeros, and the model expects ${rounded(expected)}`;
  // Successes out of trials have no hurdle form.
  const forms = support === "count" ? ["zero-inflated", "hurdle"] : ["zero-inflated"];
  const families = fit.family.hasZeroPart ? [] : forms.map((form) => `${form}-${model.family}`);
  const remedy = fit.family.hasZeroPart ? "Add terms to zeroFormula" : `Use the family ${eitherOf(families)}`;
  const isLarge = excess > Math.max(NOTABLE_ZEROS[0] * expected, NOTABLE_ZEROS[1] * rows);
  return verdict(
    "excess-zeros",
    { statistic: observed / Math.max(expected, 1e-6), p, isLarge },
    `${finding}, which is no clear excess.`,
    `${finding}. ${remedy}, or a wider family if the response is overdispersed too. In select, family: "auto" compares them.`,
    familyRemedies(families),
  );
}
