// Select without one study, and predict it. The figure beside ours is that of cv.glmnet 4.1-6 at lambda.1se.
import { sum, type Table } from "@glmm-select/core";
import { predict, select } from "glmm-select";
import type { Check } from "../check.js";
import { numbersIn } from "../columns.js";

function logLoss(table: Table, response: string): number {
  const study = numbersIn(table, "study");
  const names = table.names.filter((name) => name !== "sample");
  const rowsWhere = (isIn: (row: number) => boolean): Record<string, Float64Array> =>
    Object.fromEntries(names.map((name) => [name, numbersIn(table, name).filter((_, row) => isIn(row))]));
  const losses = [...new Set(study)].flatMap((left) => {
    const [training, unseen] = [rowsWhere((row) => study[row] !== left), rowsWhere((row) => study[row] === left)];
    const model = select(`${response} ~ . + (. | study)`, training, { family: "binomial", criterion: "cv" });
    return predict(model, unseen, { newGroups: "marginal" }).map(
      (p, i) => -Math.log(Math.abs(1 - unseen[response][i] - (p ?? 0))),
    );
  });
  return sum(losses) / losses.length;
}

export const checks: readonly Check[] = (
  [
    ["pdac", "subtype", 0.301],
    ["basal", "basal", 0.475],
  ] as const
).map(([file, response, expected]) => ({
  against: "cv.glmnet",
  name: `cross-validation, each study of ${file} left out`,
  data: [file],
  run: (table) => [
    { what: "log loss", ours: logLoss(table, response), expected, tolerance: 0.05 * expected, better: "lower" },
  ],
}));
