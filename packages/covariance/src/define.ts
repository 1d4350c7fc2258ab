import { GlmmError, indices, refuseUnknownOptions, sum } from "@glmm-select/core";
import { at, Cholesky, type Dense, dense, fromRows, scaled } from "@glmm-select/linalg";
import type { CovarianceStructure, Entry } from "./form.js";

/** What `defineCovariance` needs: a formula for the entries of a group's covariance matrix. */
export interface CovarianceDefinition {
  /** What messages call the structure. */
  readonly name: string;
  /** Where the shape's parameters start. They are unconstrained. */
  readonly start: readonly number[];
  /** Entry (i, j) of the covariance, up to a common variance that the fit supplies. */
  entry(i: number, j: number, parameters: readonly number[]): number;
}

const STEP = 1e-5;

function entriesOf(matrix: Dense): Entry[] {
  return indices(matrix.columns).flatMap((column) =>
    indices(matrix.rows - column, column).map((row) => ({ row, column, value: at(matrix, row, column) })),
  );
}

/** A structure from its entries. Its first parameter is the common sd, and the derivatives are found by differences. */
export function defineCovariance(definition: CovarianceDefinition): CovarianceStructure {
  refuseUnknownOptions("defineCovariance", definition, ["name", "start", "entry"]);
  const { name, start, entry } = definition;
  if (typeof name !== "string" || !Array.isArray(start) || typeof entry !== "function") {
    throw new GlmmError(
      "invalid-option",
      "The covariance is incomplete.",
      "Give name, start and entry(i, j, parameters).",
    );
  }
  return (size) => {
    const shape = (parameters: readonly number[]): Dense =>
      fromRows(indices(size).map((i) => indices(size).map((j) => entry(i, j, parameters))));
    /** Not a number outside the positive definite matrices, which makes the optimizer step back. */
    const root = (parameters: readonly number[]): Dense => {
      const { lower, dropped } = new Cholesky(shape(parameters));
      return dropped.length > 0 ? scaled(lower, Number.NaN) : lower;
    };
    const initial = shape(start);
    if (
      Number.isNaN(root(start).values[0]) ||
      initial.values.some((value, k) => Math.abs(value - at(initial, Math.floor(k / size), k % size)) > 1e-10)
    ) {
      const cause = `The covariance "${name}" of ${size} effects is not symmetric and positive definite at its start.`;
      throw new GlmmError("invalid-option", cause, "Check entry and start.");
    }
    const trace = (matrix: Dense): number => sum(indices(size).map((j) => at(matrix, j, j)));
    return {
      name,
      size,
      rank: size,
      parameterCount: 1 + start.length,
      df: 1 + start.length,
      invariance: "none",
      scaleParameters: [0],
      loadings: ([sd, ...parameters]) => scaled(root(parameters), sd),
      derivatives: ([sd, ...parameters]) => [
        entriesOf(root(parameters)),
        ...parameters.map((value, k) => {
          const [ahead, behind] = [STEP, -STEP].map((step) => root(parameters.with(k, value + step)));
          return entriesOf(dense(size, size, (i, j) => (sd * (at(ahead, i, j) - at(behind, i, j))) / (2 * STEP)));
        }),
      ],
      nearest: (covariance) => Float64Array.of(Math.sqrt(trace(covariance) / trace(initial)), ...start),
    };
  };
}
