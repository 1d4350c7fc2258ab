import { select } from "glmm-select";
import type { Check } from "../check.js";
import { selectionCheck } from "../selection-study.js";

const IDLE_SLOPES = "Q credits an idle effect for the noise that it absorbs in the pilot, and the paper states no grid";

function byBothLikelihoods(method: string, design: string, runs: number): Check[] {
  return ["mcem", "laplace"].map((likelihood) =>
    selectionCheck(`${method} by ${likelihood}`, design, runs, { method, likelihood }),
  );
}

// With a Gaussian response both likelihoods are exact, so one run serves.
export const checks: readonly Check[] = [
  selectionCheck("crepe", "crepe-gaussian", 100, { method: "crepe" }),
  ...byBothLikelihoods("crepe", "crepe-binomial", 60),
  selectionCheck(
    "cholesky-icq with no intercepts, as published,",
    "ibrahim",
    100,
    { method: "cholesky-icq" },
    { formula: "y ~ 0 + . + (0 + . | g)", gap: IDLE_SLOPES },
  ),
  selectionCheck("cholesky-icq", "ibrahim", 100, { method: "cholesky-icq" }, { gap: IDLE_SLOPES }),
  ...byBothLikelihoods("factor-mcem", "factor-25", 20),
  ...byBothLikelihoods("factor-mcem", "factor-100", 20),
  ...byBothLikelihoods("factor-mcem", "factor-500", 8),
  {
    name: "factor-mcem on the pancreatic cancer studies",
    data: ["pdac"],
    run(table) {
      const options = { family: "binomial", method: "factor-mcem", alpha: 0.8, rank: 2 };
      const { fixed, random } = select("subtype ~ . + (. | study)", table, options);
      const signs = new Map(fixed.map(({ term, estimate }) => [term, Math.sign(estimate)]));
      const found = [5, 7, 28, 52, 81, -85, -104, -117].filter(
        (gene) => signs.get(`cluster_${Math.abs(gene)}`) === Math.sign(gene),
      );
      const slopes = random.flatMap(({ terms }) => terms.filter((term) => term !== "(Intercept)"));
      return [
        { what: "of its meta-genes, found with their sign", ours: found.length, expected: 8, tolerance: 3 },
        { what: "meta-genes in all", ours: fixed.length - 1, expected: 8, tolerance: 4 },
        { what: "random slopes", ours: slopes.length, expected: 0, tolerance: 0 },
        // Five studies leave a variance uncertain by more than half of itself.
        { what: "variance of the intercept", ours: (random[0]?.sd[0] ?? 0) ** 2, expected: 0.54, tolerance: 0.3 },
      ];
    },
  },
];
