import { listNames } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { parseFormula, printExpression } from "@glmm-select/formula";
import { type Model, stateOf } from "../model.js";

/** Which outcome the coefficients make likelier, for a response of categories. A slip here reverses every sign. */
export function describeEvent(model: Model): string[] {
  const { family, responseLevels: levels } = stateOf(model);
  const isTrials = traitsOf(family).support === "trials" || family.sets === "strata";
  if (!isTrials && !levels) return [];
  const { response } = parseFormula(model.formula);
  const name = response ? printExpression(response) : "the response";
  if (levels && family.thresholds) return [`Models the order of ${name}, from low to high: ${listNames(levels, 12)}.`];
  if (levels && family.sets === "categories")
    return [`Models each category of ${name} against ${listNames([levels[0]])}.`];
  if (levels)
    return [`Models the probability that ${name} is ${listNames(levels.slice(1))}, and not ${listNames([levels[0]])}.`];
  const counts = response?.kind === "call" && response.name === "cbind" ? response.arguments : [];
  const [successes, failures] = counts.map(({ value }) => printExpression(value));
  return [`Models the probability of a success: ${failures ? `${successes}, against ${failures}` : `${name} = 1`}.`];
}
