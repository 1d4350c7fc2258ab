import { indices, sum } from "@glmm-select/core";
import type { BlockSize, Criterion, ModelSize, TermInformation } from "./criterion.js";
import { fixedMultiplicity, multiplicity, scaleInflation } from "./information.js";

/** No coefficient costs less than a test at 5%, however few its observations. */
const LEAST_PRICE = 3.84;
/** Stands in for df - 1/2 once the group-level terms have used up the groups. */
const LEAST_FREEDOM = 0.25;

function priceOf(sampleSize: number): number {
  return Math.max(LEAST_PRICE, Math.log(sampleSize));
}

/**
 * The ML ratio of the j-th column that is constant within K groups is about K log(1 + t^2 / df), with df = K - j - 1.
 * A chi-square would be (df - 1/2) log(1 + t^2 / df).
 */
function fewGroupsInflation(groups: number, j: number): number {
  return groups / Math.max(LEAST_FREEDOM, groups - j - 1.5);
}

/**
 * What the group-level terms pay beside their price. `pick` is what choosing one of the `candidates` costs. As for a
 * random slope, up to half of that is waived where the candidates are fewer than the groups.
 */
function groupLevelCost(terms: readonly TermInformation[], candidates: number, pick: number): number {
  const counts = new Map<number, number>();
  let cost = 0;
  for (const { level, columns } of terms) {
    if (!level) continue;
    const before = counts.get(level.factor) ?? 0;
    counts.set(level.factor, before + columns);
    const excess = sum(indices(columns, before + 1).map((j) => fewGroupsInflation(level.groups, j) - 1));
    cost += excess * (priceOf(level.groups) + pick / columns);
    cost -= (pick / 2) * Math.max(0, 1 - candidates / level.groups);
  }
  return cost;
}

function blockCost({ groups, df, effects = df, isLowRank, terms }: BlockSize, inflation: number): number {
  const price = Math.max(2, Math.log(groups));
  const count = df + Number(isLowRank);
  const variances = Math.min(effects, count);
  // A correlation is a regression across the groups, on the other effects or on the fewer factors of a low rank.
  const regressors = (2 * (count - variances)) / Math.max(1, variances);
  const correlations = (count - variances) * fewGroupsInflation(groups, Math.min(regressors, groups / 2));
  const slopes = price * Math.min(terms.chosen, variances) + multiplicity(terms) / 2;
  return price * (variances + correlations) + multiplicity(terms) / 2 + (inflation - 1) * slopes;
}

/**
 * The extended BIC, where each term pays the log of its own sample size (Pauler 1998), and pays more by the factor by
 * which few groups or misfit (Kent 1982) inflate its likelihood ratio.
 */
export function robustExtendedBic(): Criterion {
  return {
    name: "robust-ebic",
    cost(size: ModelSize) {
      const { rows, coefficients, familyDf, fixedTerms, blocks } = size;
      const { sampleSize, terms, inflation } = size.information ?? { sampleSize: rows, terms: [], inflation: 1 };
      // About what the multiplicity rises by with each of the first few terms.
      const pick = 2 * Math.log(Math.max(1, fixedTerms.candidates / 4));
      let cost = priceOf(sampleSize) * (coefficients + familyDf) + fixedMultiplicity(size);
      for (const term of terms) {
        const price = term.columns * priceOf(term.sampleSize);
        cost += price - term.columns * priceOf(sampleSize) + (term.inflation - 1) * (price + pick);
      }
      return (
        scaleInflation(size) * cost +
        groupLevelCost(terms, fixedTerms.candidates, pick) +
        sum(blocks.map((block) => blockCost(block, inflation)))
      );
    },
  };
}
