import type { Dense } from "@glmm-select/linalg";

/** One entry of a sparse matrix. */
export interface Entry {
  readonly row: number;
  readonly column: number;
  readonly value: number;
}

/** b[i] = rho b[i - 1] + rest u[i], where rest = sqrt(1 - rho^2) up to its sign; and their derivatives in the shape. */
export type Step = readonly [rho: number, rest: number, rhoSlope: number, restSlope: number];

/** Effects in time whose precision is tridiagonal. The form's parameters are then one sd and a shape. */
export interface Chain {
  readonly times: readonly number[];
  stepAt(lag: number, shape: number): Step;
  /** The shape at which effects `lag` apart have the positive correlation `rho`. */
  shapeFor(lag: number, rho: number): number;
}

/** A covariance G = L L' of `size` random effects, with the loadings L a function of unconstrained parameters. */
export interface CovarianceForm {
  /** The structure that built it, such as "ar1" or "cs". */
  readonly name: string;
  /** The number of random effects in one group, and so the rows of L. */
  readonly size: number;
  /** The columns of L. */
  readonly rank: number;
  /** The length of the vector that `loadings` takes. */
  readonly parameterCount: number;
  /** The parameters that G identifies: fewer than `parameterCount` where L can rotate. */
  readonly df: number;
  /** The recodings of the effects that leave the set of covariances as it is. */
  readonly invariance: "linear" | "scale" | "none";
  /** Where the parameters are entries of L: which entries. */
  readonly pattern?: "diagonal" | "triangular" | "full";
  /** Present for a process in time, as in `ar1()` and `ou()`, which lets a long series be fitted quickly. */
  readonly chain?: Chain;
  /** Whether the structure that built it reads a rank. */
  readonly takesRank?: boolean;
  /** Whether every pair of effects has the same correlation. */
  readonly sharesCorrelation?: boolean;
  /** The lower end of its correlations' range, where that is not -1. */
  readonly leastCorrelation?: number;
  /** The parameters that multiply L when they are multiplied together. */
  readonly scaleParameters: readonly number[];
  /** The parameters that make a row of L, and that no other row has. Absent where rows share their scale. */
  rowParameters?(row: number): readonly number[];
  /** L at these parameters, with `size` rows and `rank` columns. */
  loadings(parameters: Float64Array): Dense;
  /** For each parameter, the derivative of L in it. */
  derivatives(parameters: Float64Array): readonly (readonly Entry[])[];
  /** The parameters of `covariance` if the form can express it, and otherwise of one near it. */
  nearest(covariance: Dense): Float64Array;
}

/** Builds a form for `size` effects. Only a low-rank form reads `rank`. */
export type CovarianceStructure = (size: number, rank?: number) => CovarianceForm;

/** The gradient in the parameters, from the gradient in L. */
export function pullBack(form: CovarianceForm, parameters: Float64Array, inLoadings: Dense): number[] {
  return form.derivatives(parameters).map((entries) => {
    let result = 0;
    for (const { row, column, value } of entries) result += value * inLoadings.values[row + column * form.size];
    return result;
  });
}

/** The parameters of `factor` times L. */
export function rescale(form: CovarianceForm, parameters: Float64Array, factor: number): Float64Array {
  const result = parameters.slice();
  for (const j of form.scaleParameters) result[j] *= factor;
  return result;
}

/** The entries that are not zero. */
export function entriesOf({ rows, values }: Dense): Entry[] {
  return Array.from(values, (value, k) => ({ row: k % rows, column: Math.floor(k / rows), value })).filter(
    ({ value }) => value !== 0,
  );
}
