// The correlation C of the residuals within series. Rows are sorted by series and then by time, or as `arrange` says.
import { indices } from "@glmm-select/core";
import type { Matrix } from "@glmm-select/linalg";

/** The rows of all the series, end to end. */
export interface Series {
  /** Each series' first row, and then the row count. */
  readonly starts: Int32Array;
  /** Each row's position among the distinct times. */
  readonly visit: Int32Array;
}

/** A correlation at given parameters, with a root T such that T C T' = I. Each method works in place. */
export interface CorrelationRoot {
  logDeterminant(): number;
  whiten(rows: Matrix): void;
  whitenTransposed(rows: Matrix): void;
  /** rows = C rows */
  multiply(rows: Matrix): void;
  /** The gradient in the parameters of tr(adjoint' T rows), less `share` times log|C| / 2. */
  gradient(adjoint: Matrix, rows: Matrix, share: number): number[];
}

export interface Correlation {
  /** Its parameters are unconstrained. */
  readonly start: readonly number[];
  /** The sorted rows in the order in which it works fastest. */
  arrange?(series: Series): Int32Array;
  at(series: Series, parameters: Float64Array): CorrelationRoot;
  /** The parameters as users know them, if they are few. */
  describe(parameters: Float64Array): Record<string, number>;
  /** Between the visits a and b, for two different rows. */
  between(parameters: Float64Array): (a: number, b: number) => number;
}

export function columnsOf(rows: Matrix): Float64Array[] {
  return indices(rows.columns).map((j) => rows.column(j).values);
}

/** `work` on each column of a matrix. */
export function byColumn(work: (v: Float64Array) => unknown): (rows: Matrix) => void {
  return (rows) => columnsOf(rows).forEach(work);
}

const nothing = (): void => {};

export const INDEPENDENT: Correlation = {
  start: [],
  at: () => ({
    logDeterminant: () => 0,
    whiten: nothing,
    whitenTransposed: nothing,
    multiply: nothing,
    gradient: () => [],
  }),
  describe: () => ({}),
  between: () => () => 0,
};
