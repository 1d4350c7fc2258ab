import { checkOptions, GlmmError, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import type { Data } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";
import { averageOverClasses, averageOverNewGroups } from "./marginal.js";
import { estimableOnly, GROUP_OPTIONS, type PredictOptions, rowsToPredict } from "./predict.js";
import { linearPredictor } from "./predictor.js";
import { rowMoments, setMeans } from "./response.js";

/** The options of `predictProbabilities`. */
export type ProbabilityOptions = Omit<PredictOptions, "scale">;

/** For each row of `data`, the probability of each category under its label, or null where `predict` gives null. */
export function predictProbabilities(
  model: Model,
  data: Data,
  options: ProbabilityOptions = {},
): (Record<string, number> | null)[] {
  checkOptions("predictProbabilities", options, GROUP_OPTIONS);
  const state = stateOf(model);
  const { family, familyParameters, responseLevels } = state;
  if (!(family.sets || family.probabilities || traitsOf(family).support === "trials")) {
    throw new GlmmError("unsupported", `A ${family.name} response has no categories.`, "Use predict.");
  }
  const labels = responseLevels ?? ["0", "1"];
  const rows = rowsToPredict(model, data, options);
  const eta = linearPredictor(state, rows);
  const means = family.sets && setMeans(state, rows, eta);

  const withBaseline = (others: number[]): number[] => [Math.max(0, 1 - sum(others)), ...others];
  const { mean } = rowMoments(state, rows);
  const given = (i: number, j: number, centre: number): number => {
    if (!family.probabilities) return withBaseline([mean(i, centre)])[j];
    return averageOverClasses(state, rows, i, centre, (at) => Number(family.probabilities?.(at, familyParameters)[j]));
  };
  const probabilities = (i: number): number[] => {
    const first = i - (i % (labels.length - 1));
    if (means) return withBaseline(Array.from(means.subarray(first, first + labels.length - 1)));
    return labels.map((_, j) =>
      rows.isMarginal ? averageOverNewGroups(state, rows, i, eta[i], (at) => given(i, j, at)) : given(i, j, eta[i]),
    );
  };
  return estimableOnly(rows, (i) => Object.fromEntries(probabilities(i).map((p, j) => [labels[j], p])));
}
