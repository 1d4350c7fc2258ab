// The options that give each row a number.
import { GlmmError } from "@glmm-select/core";
import { numeric, toNumbers } from "../evaluate/values.js";
import { refuseOverLimit } from "../limits.js";
import type { Frame } from "./frame.js";

/** A column's name, or one number for each row. */
export type RowNumbers = string | ArrayLike<number>;

const RULES = {
  weights: { allows: (value: number): boolean => value >= 0, hint: "Weights are 0 or more." },
  frequencies: {
    allows: (value: number): boolean => value >= 0 && Number.isInteger(value),
    hint: "Frequencies are whole numbers from 0.",
  },
  residualVariance: { allows: (value: number): boolean => value > 0, hint: "A known variance is above 0." },
};

/** The option's number for each row of the table. A row where it is missing or zero is dropped. */
export function readRowNumbers(
  option: keyof typeof RULES,
  given: RowNumbers,
  frame: Frame,
  rowCount: number,
): Float64Array {
  const name = typeof given === "string" ? given : option;
  if (typeof given !== "string" && given?.length !== rowCount) {
    const cause = `The option ${option} does not match the rows.`;
    throw new GlmmError("invalid-option", cause, "Name a column, or give one number a row.");
  }
  const column =
    typeof given === "string"
      ? frame.require({ kind: "name", name })
      : frame.add(`(${option})`, numeric(Float64Array.from(given, (value) => value ?? Number.NaN)));
  const values = toNumbers(column, name);
  const { allows, hint } = RULES[option];
  for (let row = 0; row < rowCount; row++) {
    if (Number.isFinite(values[row]) && !allows(values[row])) {
      const what = values[row] < 0 ? "negative" : values[row];
      throw new GlmmError("invalid-value", `"${name}" is ${what} in row ${row + 1}.`, hint);
    }
    if (values[row] === 0) frame.drop(row);
  }
  return values;
}

/** Each of `rows` as many times as its frequency. */
export function repeatRows(rows: Int32Array, frequencies: Float64Array): Int32Array {
  const total = rows.reduce((count, row) => count + frequencies[row], 0);
  // The response, the predictor and the density's terms take about this many numbers a row.
  const cells = 20 * total;
  refuseOverLimit("designCells", cells, `The memory for ${total} observations`, "Give such large counts as weights.");
  const result = new Int32Array(total);
  let next = 0;
  for (const row of rows) {
    result.fill(row, next, next + frequencies[row]);
    next += frequencies[row];
  }
  return result;
}
