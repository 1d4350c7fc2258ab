// From the linear predictor to the response's distribution, for every kind of family.

import { GlmmError, take } from "@glmm-select/core";
import type { Observations } from "@glmm-select/families";
import { namedColumns } from "@glmm-select/families";
import type { NewRows } from "@glmm-select/formula";
import type { ModelState } from "../model.js";
import { layoutOfRecipe } from "../prepare/parts.js";
import { centreWithin, membersOf } from "../prepare/sets.js";
import { averageOverClasses, averageOverPartEffects, averageSetOverNewGroups } from "./marginal.js";
import { partPredictors } from "./predictor.js";

/** The family's parameters for each row. They differ between rows only where there are further predictors. @internal */
export function parametersByRow(
  state: ModelState,
  rows: NewRows,
  parts = partPredictors(state, rows),
): (i: number) => Float64Array {
  const { recipe, family, familyParameters } = state;
  if (parts.length === 0) return () => familyParameters;
  const { own } = layoutOfRecipe(recipe, family, familyParameters.length);
  return (i) => {
    const parameters = familyParameters.slice(0, own);
    for (const { parameter, values } of parts) parameters[parameter] = values[i];
    return parameters;
  };
}

/** `value`, unless it needed a dispersion that the rows do not give. @internal */
export function requireDispersion({ recipe }: ModelState, { dispersion }: NewRows, value: number): number {
  if (!Number.isNaN(value) || !recipe.dispersion || dispersion) return value;
  throw new GlmmError(
    "unknown-column",
    "The data lack a column of the dispersion's terms, which this result depends on.",
    "Add it.",
  );
}

/**
 * The number that stands for each category: its label if all are numbers, and otherwise its position from 0.
 * @internal
 */
export function categoryScores({ responseLevels }: ModelState): number[] {
  const labels = responseLevels ?? [];
  const isNumeric = labels.every((label) => String(Number(label)) === label && label !== "NaN");
  return labels.map((label, position) => (isNumeric ? Number(label) : position));
}

export interface Moments {
  mean(i: number, eta: number): number;
  /** Of a row of weight 1. */
  readonly variance?: (i: number, eta: number) => number;
}

/** For a family of independent rows. An ordinal response counts as its categories' scores. */
export function rowMoments(
  state: ModelState,
  rows: NewRows & { readonly observations?: Observations; readonly isMarginal?: boolean },
): Moments {
  const { family } = state;
  const { observations } = rows;
  const times = observations && namedColumns(family, observations).times;
  if (times) {
    // The rows of a fit have a status, whose mean and variance are the hazard summed over their follow-up.
    const events = (i: number, eta: number): number =>
      Number(family.hazard?.cumulative(times[i], eta, state.familyParameters));
    return { mean: events, variance: events };
  }
  const parametersOf = parametersByRow(state, rows);
  const [probabilities, variance] = [family.probabilities?.bind(family), family.variance?.bind(family)];
  if (!probabilities) {
    const meanAt = (i: number, eta: number): number =>
      rows.isMarginal
        ? averageOverPartEffects(state, rows, i, parametersOf(i), (own) => family.mean(eta, own))
        : family.mean(eta, parametersOf(i));
    return {
      mean: (i, eta) =>
        requireDispersion(
          state,
          rows,
          averageOverClasses(state, rows, i, eta, (value) => meanAt(i, value)),
        ),
      variance:
        variance &&
        ((i, eta) => requireDispersion(state, rows, variance(eta, parametersOf(i), observations?.weights[i]))),
    };
  }
  const scores = categoryScores(state);
  const expect = (i: number, eta: number, f: (score: number) => number): number =>
    averageOverClasses(state, rows, i, eta, (value) =>
      probabilities(value, parametersOf(i)).reduce((total, p, j) => total + p * f(scores[j]), 0),
    );
  const mean = (i: number, eta: number): number => expect(i, eta, (score) => score);
  return {
    mean,
    variance(i, eta) {
      const centre = mean(i, eta);
      return expect(i, eta, (score) => (score - centre) ** 2);
    },
  };
}

/** Unordered categories have no mean, and no single predictor. */
export function refuseUnordered({ family }: ModelState, caller: string): void {
  if (family.sets !== "categories") return;
  const cause = `${caller} gives one number a row, and a multinomial response has a probability for each category.`;
  throw new GlmmError("unsupported", cause, "Use predictProbabilities.");
}

/** The predictor as it is reported. Within a stratum only differences mean anything, so there it is centred. */
export function reportedPredictor({ sets }: NewRows, eta: Float64Array): Float64Array {
  return sets ? centreWithin(eta, membersOf(sets)) : eta;
}

/** The cases in a set: those observed in a stratum of the fit, and otherwise one. */
export function casesIn({ family }: ModelState, members: readonly number[], observed?: Float64Array): number {
  return observed && family.sets === "strata" ? members.reduce((count, i) => count + observed[i], 0) : 1;
}

/** For a family with sets: the probability that each row is a chosen one. */
export function setMeans(
  state: ModelState,
  rows: NewRows & { readonly isMarginal?: boolean },
  eta: Float64Array,
  observed?: Float64Array,
): Float64Array {
  const result = new Float64Array(eta.length);
  for (const members of membersOf(rows.sets ?? new Int32Array(0))) {
    const cases = casesIn(state, members, observed);
    const meansAt = (own: Float64Array): Float64Array => state.family.setMeans?.(own, cases) ?? own;
    const centre = take(eta, members);
    const means = rows.isMarginal ? averageSetOverNewGroups(state, rows, members, centre, meansAt) : meansAt(centre);
    for (const [r, i] of members.entries()) result[i] = means[r];
  }
  return result;
}
