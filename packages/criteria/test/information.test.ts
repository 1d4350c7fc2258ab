import { expectClose } from "@glmm-select/testing";
import { expect, test } from "vitest";
import { aic, bic, extendedBic, groupBic, hybridBic, loadingsBic } from "../src/index.js";

const size = {
  rows: 200,
  groups: 20,
  coefficients: 4,
  varyingCoefficients: [20, 20],
  familyDf: 0,
  estimatesScale: false,
  fixedTerms: { chosen: 3, candidates: 10 },
  blocks: [{ groups: 20, df: 3, entries: 4, isLowRank: false, terms: { chosen: 2, candidates: 4 } }],
};
const { log } = Math;

test.each([
  [aic(), 14],
  [bic(), 7 * log(200)],
  [groupBic(), 7 * log(20)],
  [loadingsBic(), 8 * log(20)],
  [hybridBic(), 2 * log(200) + 5 * log(20)],
  [extendedBic(), 4 * log(200) + 3 * log(20) + 2 * log(120) + log(6)],
])("%# costs what its formula says", (criterion, cost) => expectClose(criterion.cost(size), cost, 1e-10));

test("under the extended BIC no term is cheaper than under the BIC, however many are in", () => {
  const cost = (chosen) =>
    extendedBic().cost({ ...size, coefficients: chosen + 1, fixedTerms: { chosen, candidates: 10 } });
  for (let chosen = 0; chosen < 10; chosen++) expect(cost(chosen + 1) - cost(chosen)).toBeGreaterThan(log(200) - 1e-9);
});
