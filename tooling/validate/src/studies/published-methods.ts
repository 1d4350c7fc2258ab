import { select } from "glmm-select";
import type { Check } from "../check.js";
import { selectionCheck } from "../selection-study.js";

const IDLE_SLOPES = "idle slopes in the pilot fit absorb noise, and Q credits a model for keeping them";
const LAX_BIC =
  "a price of log(100) admits 0.35 of 11 idle terms by chance, and a large fixed effect makes its slope cheap";

function byBothLikelihoods(method: string, design: string, runs: number, gap?: string): Check[] {
  return ["mcem", "laplace"].map((likelihood) =>
    selectionCheck(`${method} by ${likelihood}`, design, runs, { method, likelihood }, { gap }),
  );
}

// With a Gaussian response both likelihoods are exact, so one run serves.
export const checks: readonly Check[] = [
  selectionCheck("crepe", "crepe-gaussian", 100, { method: "crepe" }),
  ...byBothLikelihoods("crepe", "crepe-binomial", 60, LAX_BIC),
  selectionCheck(
    "cholesky-icq with 3 random candidates",
    "ibrahim",
    100,
    { method: "cholesky-icq" },
    { formula: "y ~ . + (0 + x1 + x2 + x3 | g)" },
  ),
  selectionCheck(
    "cholesky-icq with 9 random candidates",
    "ibrahim",
    100,
    { method: "cholesky-icq" },
    { gap: IDLE_SLOPES },
  ),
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
        {
          what: "of its meta-genes, found with their sign",
          ours: found.length,
          published: 8,
          tolerance: 3,
          gap: "the meta-genes are strongly correlated, and several sets fit alike",
        },
        { what: "meta-genes in all", ours: fixed.length - 1, published: 8, tolerance: 4 },
        { what: "random slopes", ours: slopes.length, published: 0, tolerance: 0 },
      ];
    },
  },
];
