// From the linear predictor to the response's distribution, for every kind of family.

import { GlmmError, take } from "@glmm-select/core";
import type { NewRows } from "@glmm-select/formula";
import type { ModelState } from "../model.js";
import { centreWithin, membersOf } from "../prepare/sets.js";
import { averageOverClasses, averageSetOverNewGroups } from "./marginal.js";

/** The family's parameters for each row. They differ between rows only where the zeros have terms of their own. */
export function parametersByRow({ familyParameters }: ModelState, { zero }: NewRows): (i: number) => Float64Array {
  if (!zero) return () => familyParameters;
  return (i) => Float64Array.of(zero.reduce((logit, column, j) => logit + column[i] * familyParameters[j], 0));
}

/** The number that stands for each category: its label if all are numbers, and otherwise its position from 0. */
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
export function rowMoments(state: ModelState, rows: NewRows): Moments {
  const { family } = state;
  const parametersOf = parametersByRow(state, rows);
  const [probabilities, variance] = [family.probabilities?.bind(family), family.variance?.bind(family)];
  if (!probabilities) {
    return {
      mean: (i, eta) => averageOverClasses(state, rows, i, eta, (value) => family.mean(value, parametersOf(i))),
      variance: variance && ((i, eta) => variance(eta, parametersOf(i))),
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
