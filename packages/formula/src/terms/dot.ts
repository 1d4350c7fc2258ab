import { type Column, listNames, type Table, type Warning, warning } from "@glmm-select/core";
import { columnsIn } from "../syntax/expression.js";
import type { Formula } from "./formula.js";
import { isHashedTerm } from "./formula.js";

/** Text that is different in nearly every row names the rows; as a factor it could only memorize them. */
function labelsRows(column: Column): boolean {
  if (column.kind !== "factor" || column.levels.length < 3) return false;
  return column.levels.length >= 0.9 * column.codes.filter((code) => code >= 0).length;
}

/** The columns that "." stands for, found on first use. `reserved` names those that options already use. */
export function dotColumns(
  formula: Formula,
  table: Table,
  reserved: readonly string[],
  warnings: Warning[],
): () => readonly string[] {
  let found: string[] | undefined;
  return () => {
    if (found) return found;
    const groups = formula.random.flatMap(({ groupVariables, structure, effects }) =>
      isHashedTerm(structure) ? [effects] : groupVariables,
    );
    const spoken = [...(formula.response ? [formula.response] : []), ...formula.offsets, ...groups];
    const taken = new Set([...spoken.flatMap(columnsIn), ...reserved]);
    const free = table.names.filter((name) => !taken.has(name));
    const labels = new Set(free.filter((name) => labelsRows(table.column(name))));
    if (labels.size > 0) {
      warnings.push(
        warning("label-columns", `"." leaves out ${listNames([...labels], 20)}: such text only labels the rows.`),
      );
    }
    found = free.filter((name) => !labels.has(name));
    return found;
  };
}
