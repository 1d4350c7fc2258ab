// Against glmnet 4.1-6 and grplasso 0.4-7.
import { sum, type Table } from "@glmm-select/core";
import { fitted, residuals, type SelectOptions, select } from "glmm-select";
import type { Check } from "../check.js";
import { compareFigures, numbersIn, standardized } from "../columns.js";

function riboflavin(
  name: string,
  options: SelectOptions,
  [size, YXLD_at, YOAB_at, XHLB_at, ARGF_at]: readonly number[],
): Check {
  return {
    name: `riboflavin, ${name}`,
    data: ["riboflavin"],
    run: (table) =>
      compareFigures(
        select("y ~ .", genesOf(table), { refit: false, ...options }),
        { size, YXLD_at, YOAB_at, XHLB_at, ARGF_at },
        1e-4,
      ),
  };
}

function genesOf(table: Table): Record<string, Float64Array> {
  const genes = table.names.filter((name) => name.endsWith("_at"));
  return {
    y: numbersIn(table, "y"),
    ...Object.fromEntries(genes.map((gene) => [gene, standardized(numbersIn(table, gene))])),
  };
}

export const checks: readonly Check[] = [
  riboflavin("lasso", { method: "lasso", lambda: 0.1 }, [23, -0.22215, -0.16316, 0.12561, -0.09202]),
  riboflavin(
    "adaptive",
    { method: "adaptive-lasso", pilot: 0.1, lambda: 0.01 },
    [7, -0.37597, -0.33484, 0.24099, -0.17978],
  ),
  riboflavin(
    "three steps",
    { method: "multi-step-lasso", pilot: 0.1, lambda: 0.01 },
    [4, -0.39204, -0.40938, 0.27629, -0.25541],
  ),
  riboflavin(
    "relaxed",
    { method: "relaxed-lasso", lambda: 0.1, relax: 0.5 },
    [21, -0.26302, -0.21088, 0.14233, -0.16503],
  ),
  {
    name: "riboflavin, first lambda and unpenalized refit",
    data: ["riboflavin"],
    run(table) {
      const model = select("y ~ .", genesOf(table), { penalty: "lasso", lambda: 0.1 });
      const [first] = select("y ~ .", genesOf(table), { penalty: "lasso", refine: false }).selection.path;
      const squares = sum(residuals(model).map((residual) => (residual ?? 0) ** 2));
      return compareFigures(model, { RSS: 3.176956, "first lambda": 0.593416 }, 1e-5, {
        RSS: squares,
        "first lambda": first.lambda,
      });
    },
  },
  {
    name: "splice, group lasso",
    data: ["splice"],
    run(table) {
      const model = select("y ~ .", table, { family: "binomial", method: "group-lasso", lambda: 20 / table.rowCount });
      const last = model.selection.path.at(-1)?.fixed ?? [];
      const norms = [0, 0.17738, 0.64725, 0.47943, 0.32274, 0.62607, 0].map((expected, k) => {
        const own = last.filter(({ term }) => term.startsWith(`Pos.${k + 1}`));
        return {
          what: `norm of Pos.${k + 1}`,
          ours: Math.hypot(...own.map(({ estimate }) => estimate)),
          expected,
          tolerance: 1e-4,
        };
      });
      const figures = { "first probability": fitted(model)[0] ?? Number.NaN };
      return [...norms, ...compareFigures(model, { logLik: -128.5471, "first probability": 0.829247 }, 2e-4, figures)];
    },
  },
];
