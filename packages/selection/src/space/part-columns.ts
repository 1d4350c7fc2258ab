// A model's columns of the zero and dispersion parts. Their coefficients are among the family's parameters.
import { sum } from "@glmm-select/core";
import { coefficientPlaces, withPredictorColumns } from "@glmm-select/families";
import type { Rows } from "@glmm-select/model";
import type { Space } from "./space.js";

/** For each of a space's parts, some columns of its basis. The intercept is the first. */
export type PartColumns = readonly (readonly number[])[];

/** The coefficients beyond the intercepts. */
export function partSlopeCount(columns: PartColumns): number {
  return sum(columns.map(({ length }) => length - 1));
}

/** For each part, the places of its coefficients among the family's parameters. */
export function partPlaces({ parts, familyDf }: Space, columns: PartColumns): number[][] {
  return coefficientPlaces(
    familyDf,
    parts.map(({ parameter }, k) => ({ parameter, count: columns[k].length })),
  );
}

/** The response, with these columns in its parts, in the caller's workspace. */
export function responseOf({ parts, rows: { response } }: Space, columns: PartColumns): Rows["response"] {
  if (partSlopeCount(columns) === 0) return response;
  const observations = withPredictorColumns(
    response.observations,
    parts.map(({ basis }, k) => columns[k].map((column) => basis.columns.column(column).values)),
  );
  return { ...response, observations, conditional: response.family.bind(observations) };
}

/** The family's `parameters` on the columns `from`, as parameters on the columns `to`. A new coefficient is zero. */
export function movedCoefficients(
  space: Space,
  parameters: Float64Array,
  from: PartColumns,
  to: PartColumns,
): Float64Array {
  if (space.parts.length === 0) return parameters;
  const moved = new Float64Array(space.familyDf + partSlopeCount(to));
  moved.set(parameters.subarray(0, space.familyDf));
  const [before, after] = [partPlaces(space, from), partPlaces(space, to)];
  for (const [k, columns] of to.entries()) {
    for (const [j, column] of columns.entries()) {
      const position = from[k].indexOf(column);
      if (position >= 0) moved[after[k][j]] = parameters[before[k][position]];
    }
  }
  return moved;
}
