import { GlmmError, indices } from "@glmm-select/core";
import type { Interpreter } from "../evaluate/interpreter.js";
import { parseExpression } from "../syntax/parser.js";

function conditionOn(subset: string | ArrayLike<boolean>, interpreter: Interpreter): ArrayLike<unknown> | null {
  if (typeof subset !== "string")
    return Array.from(subset ?? []).every((entry) => typeof entry === "boolean") ? subset : null;
  const value = interpreter.evaluate(parseExpression(subset));
  return value.kind === "logical" ? value.values : null;
}

/** The rows that the option `subset` leaves out. As in R, those where its condition is missing are among them. */
export function rowsOutside(subset: string | ArrayLike<boolean>, interpreter: Interpreter): number[] {
  const { rowCount } = interpreter.table;
  const condition = conditionOn(subset, interpreter);
  if (condition?.length !== rowCount) {
    throw new GlmmError(
      "invalid-option",
      "subset is not true or false for each row.",
      'Write a condition, as in "age >= 18".',
    );
  }
  const outside = indices(rowCount).filter((row) => !condition[row]);
  if (outside.length < rowCount) return outside;
  throw new GlmmError(
    "no-rows",
    "No row meets the condition of subset.",
    "Check its spelling of labels and its limits.",
  );
}
