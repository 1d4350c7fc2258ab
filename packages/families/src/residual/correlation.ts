// The correlation C of the residuals within series. Every vector here is sorted by series, and then by time.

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
  whiten(v: Float64Array): void;
  whitenTransposed(v: Float64Array): void;
  /** v = C v */
  multiply(v: Float64Array): void;
  /** The gradient in the parameters of the sum of adjoints[j]' T columns[j], less `share` times log|C| / 2. */
  gradient(adjoints: readonly Float64Array[], columns: readonly Float64Array[], share: number): number[];
}

export interface Correlation {
  /** Its parameters are unconstrained. */
  readonly start: readonly number[];
  at(series: Series, parameters: Float64Array): CorrelationRoot;
  /** The parameters as users know them, if they are few. */
  describe(parameters: Float64Array): Record<string, number>;
  /** Between the visits a and b, for two different rows. */
  between(parameters: Float64Array): (a: number, b: number) => number;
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
