// Parameters of a family that vary from row to row, each with a linear predictor of its own.
import { GlmmError, indices, sum } from "@glmm-select/core";
import type { Family, Observations, Predictor } from "./family.js";

/** Which of a family's parameters can have a predictor, by that predictor's name. @internal */
export function predictableOf({
  predictable,
  hasZeroPart,
}: Pick<Family, "predictable" | "hasZeroPart">): Readonly<Record<string, number>> {
  return predictable ?? (hasZeroPart ? { zero: 0 } : {});
}

/**
 * Where each predictor's coefficients stand among the family's parameters. An intercept takes the place of the
 * parameter that it predicts, and the other coefficients follow the `own` parameters of a row, predictor by predictor.
 * @internal
 */
export function coefficientPlaces(
  own: number,
  predictors: readonly Pick<Predictor, "parameter" | "count">[],
): number[][] {
  let next = own;
  return predictors.map(({ parameter, count }) => {
    next += count - 1;
    return [parameter, ...indices(count - 1, next - count + 1)];
  });
}

/** @internal */
export function slopeCount(predictors: readonly Pick<Predictor, "count">[] = []): number {
  return sum(predictors.map(({ count }) => count - 1));
}

/** `observations` with a further predictor. Its first column is all ones. @internal */
export function withPredictor(
  observations: Observations,
  { name, parameter }: Pick<Predictor, "name" | "parameter">,
  columns: readonly Float64Array[],
  offset?: Float64Array,
): Observations {
  const { extra, predictors = [] } = observations;
  const predictor = { name, parameter, first: extra.length, count: columns.length, hasOffset: offset !== undefined };
  return {
    ...observations,
    extra: [...extra, ...columns, ...(offset ? [offset] : [])],
    predictors: [...predictors, predictor],
  };
}

/** The observations as they were before any predictor was added. */
export function withoutPredictors({ predictors = [], ...observations }: Observations): Observations {
  return { ...observations, extra: observations.extra.slice(0, predictors[0]?.first) };
}

/**
 * `observations` with other columns for each of its predictors. Where it has none, the family reads those of its zero
 * part from its further columns.
 * @internal
 */
export function withPredictorColumns(
  observations: Observations,
  columns: readonly (readonly Float64Array[])[],
): Observations {
  const { predictors } = observations;
  if (!predictors) return { ...observations, extra: columns[0] };
  return predictors.reduce(
    (own, predictor, k) =>
      withPredictor(own, predictor, columns[k], columnsOfPredictor(observations, predictor).offset),
    withoutPredictors(observations),
  );
}

/** @internal */
export function columnsOfPredictor(
  { extra }: Observations,
  { first, count, hasOffset }: Predictor,
): { columns: readonly Float64Array[]; offset?: Float64Array } {
  return { columns: extra.slice(first, first + count), offset: hasOffset ? extra[first + count] : undefined };
}

/** out = offset + X beta, where `places` says which of `parameters` are beta. */
export function writePredictor(
  out: Float64Array,
  observations: Observations,
  predictor: Predictor,
  places: readonly number[],
  parameters: Float64Array,
): Float64Array {
  const { columns, offset } = columnsOfPredictor(observations, predictor);
  if (offset) out.set(offset);
  else out.fill(0);
  for (const [j, column] of columns.entries()) {
    const coefficient = parameters[places[j]];
    for (let i = 0; i < out.length; i++) out[i] += coefficient * column[i];
  }
  return out;
}

/** A start for a row's `own` parameters, with slopes of zero after it. */
export function startWithSlopes(own: readonly number[], observations: Observations): number[] {
  const start = [...own, ...indices(slopeCount(observations.predictors)).fill(0)];
  for (const predictor of observations.predictors ?? []) {
    const { offset } = columnsOfPredictor(observations, predictor);
    if (offset) start[predictor.parameter] -= sum(offset) / offset.length;
  }
  return start;
}

/** The values of one of a row's `own` parameters: one for each row if it has a predictor, and otherwise the only one. */
export function valuesOfParameter(
  parameter: number,
  own: number,
  parameters: Float64Array,
  observations: Observations,
): Float64Array {
  const { predictors = [], y } = observations;
  const k = predictors.findIndex((predictor) => predictor.parameter === parameter);
  if (k < 0) return parameters.subarray(parameter, parameter + 1);
  return writePredictor(
    new Float64Array(y.length),
    observations,
    predictors[k],
    coefficientPlaces(own, predictors)[k],
    parameters,
  );
}

/** A method that passed a predictor's coefficients for a row's parameters would take every row for the average one. */
export function requireRowParameters(parameters: Float64Array, own: number): Float64Array {
  if (parameters.length === own) return parameters;
  const cause =
    "This method does not follow a zeroFormula or a dispersionFormula, which gives each row its own parameters.";
  throw new GlmmError("unsupported", cause, "Leave that option out.");
}
