// The columns of a graph, and their correlations.
import { GlmmError, indices, listNames, sum, take, type Warning, warning } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { crossProduct, type Dense, dense, scaled } from "@glmm-select/linalg";

export interface Variables {
  readonly names: readonly string[];
  /** On the complete rows. */
  readonly columns: readonly Float64Array[];
  readonly droppedRows: readonly number[];
  readonly warnings: readonly Warning[];
}

const MOST_VARIABLES = 5000;
const FEWEST_ROWS = 3;

export function readVariables(data: Data, chosen?: readonly string[]): Variables {
  const table = toTable(data);
  const warnings: Warning[] = [];
  if (chosen !== undefined && !(Array.isArray(chosen) && new Set(chosen).size === chosen.length)) {
    throw new GlmmError("invalid-option", "columns is not a list of different names.", "Name each column once.");
  }
  const text = (chosen ?? table.names).filter((name) => table.column(name).kind === "factor");
  if (text.length > 0) {
    if (chosen) throw new GlmmError("not-numeric", `${listNames(text)} holds text.`, "A graph joins numeric columns.");
    warnings.push(warning("label-columns", `The graph leaves out the text in ${listNames(text, 20)}.`));
  }
  const names = (chosen ?? table.names).filter((name) => !text.includes(name));
  if (names.length < 2)
    throw new GlmmError("invalid-data", "A graph needs two numeric columns.", "Check how the data was read.");
  if (names.length > MOST_VARIABLES) {
    const cause = `The data has ${names.length} variables, and a graph takes ${MOST_VARIABLES}.`;
    throw new GlmmError("too-large", cause, "Choose some with the option columns.");
  }
  const whole = names.map((name) => (table.column(name) as { values: Float64Array }).values);
  const isComplete = indices(table.rowCount).map((row) => whole.every((values) => !Number.isNaN(values[row])));
  const [rows, droppedRows] = [true, false].map((wanted) =>
    indices(table.rowCount).filter((row) => isComplete[row] === wanted),
  );
  if (rows.length < FEWEST_ROWS) {
    const cause = `A graph needs ${FEWEST_ROWS} complete rows, and the data has ${rows.length}.`;
    throw new GlmmError("no-rows", cause, "Leave out the columns that have missing values.");
  }
  if (droppedRows.length > 0) {
    warnings.push(
      warning("dropped-rows", `Dropped ${droppedRows.length} of ${table.rowCount} rows for missing values.`),
    );
  }
  const columns = whole.map((values) => take(values, rows));
  for (const [j, values] of columns.entries()) {
    const fault = !values.every(Number.isFinite)
      ? "has an infinite value"
      : values.every((value) => value === values[0]) && "is constant";
    if (fault) throw new GlmmError("invalid-value", `Column "${names[j]}" ${fault}.`, "Mend it, or leave it out.");
  }
  return { names, columns, droppedRows, warnings };
}

export interface Scale {
  readonly mean: number;
  /** With the number of rows as its divisor. */
  readonly sd: number;
}

export function scaleOf(values: Float64Array): Scale {
  const mean = sum(values) / values.length;
  const isConstant = values.every((value) => value === values[0]);
  return { mean, sd: isConstant ? 0 : Math.sqrt(sum(values.map((value) => (value - mean) ** 2)) / values.length) };
}

/** A column that is constant where its scale was learnt becomes zero. */
export function standardized(columns: readonly Float64Array[], scales: readonly Scale[]): Dense {
  return dense(
    columns[0].length,
    columns.length,
    (i, j) => (columns[j][i] - scales[j].mean) / (scales[j].sd || Infinity),
  );
}

export function correlationOf(columns: readonly Float64Array[], scales: readonly Scale[]): Dense {
  const result = scaled(crossProduct(standardized(columns, scales)), 1 / columns[0].length);
  for (let j = 0; j < result.rows; j++) result.values[j * (result.rows + 1)] = 1;
  return result;
}

/** A column that repeats another in different units leaves no graph that joins them a covariance. */
export function refuseTwins({ rows, values }: Dense, names: readonly string[]): void {
  const twin = values.findIndex((value, k) => k % (rows + 1) !== 0 && Math.abs(value) > 1 - 1e-10);
  if (twin < 0) return;
  const cause = `Columns "${names[Math.floor(twin / rows)]}" and "${names[twin % rows]}" are perfectly correlated.`;
  throw new GlmmError("invalid-data", cause, "Leave one of them out.");
}
