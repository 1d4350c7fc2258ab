import type { Check } from "../check.js";
import { selectionCheck } from "../selection-study.js";

export const checks: readonly Check[] = ["mcem", "laplace"].flatMap((likelihood) => {
  const check = (method: string, design: string, runs: number): Check =>
    selectionCheck(`${method} by ${likelihood}`, design, runs, { method, likelihood });
  return [
    check("crepe", "crepe-gaussian", 100),
    check("crepe", "crepe-binomial", 40),
    selectionCheck(
      `cholesky-icq by ${likelihood}, offered only the true slopes as in the paper,`,
      "ibrahim",
      100,
      { method: "cholesky-icq", likelihood },
      { formula: "y ~ . + (0 + x1 + x2 + x3 | g)" },
    ),
    check("factor-mcem", "factor-25", 20),
    check("factor-mcem", "factor-100", 20),
    check("factor-mcem", "factor-500", 5),
  ];
});
