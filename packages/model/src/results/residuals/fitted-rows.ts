import { type Family, namedColumns, type Observations } from "@glmm-select/families";
import type { NewRows } from "@glmm-select/formula";
import { type Model, stateOf } from "../../model.js";
import { linearPredictor, trainingRows } from "../predictor.js";
import {
  type Moments,
  parametersByRow,
  refuseUnordered,
  reportedPredictor,
  rowMoments,
  setMeans,
} from "../response.js";
import { sizesOf } from "./repeats.js";

/** The rows of a fit, in the design's order, with their distribution given the conditional modes. @internal */
export interface FittedRows extends Moments {
  readonly family: Family;
  readonly rows: NewRows & { readonly observations: Observations };
  readonly eta: Float64Array;
  /** What `mean`, `variance` and `sample` of the family take. */
  readonly parametersOf: (i: number) => Float64Array;
  /** What its bound density takes, or null where a penalized fit has not kept them. */
  readonly boundParameters: Float64Array | null;
  /** The weights that shape a row's distribution, as trials and precisions do. One that only repeats a count is 1. */
  readonly sizes: Float64Array;
}

/** @internal */
export function fittedRows(model: Model, caller: string): FittedRows {
  const state = stateOf(model);
  refuseUnordered(state, caller);
  const { family, origin, familyParameters } = state;
  const rows = trainingRows(model, caller);
  const { y, extra } = rows.observations;
  const eta = reportedPredictor(rows, linearPredictor(state, rows));
  const { trials } = namedColumns(family, rows.observations);
  const shared = {
    family,
    rows,
    eta,
    parametersOf: parametersByRow(state, rows),
    boundParameters: origin?.estimate?.parameters.family ?? (extra.length === 0 || trials ? familyParameters : null),
    sizes: sizesOf(family, rows.observations),
  };
  if (!rows.sets) return { ...shared, ...rowMoments(state, rows) };
  const means = setMeans(state, rows, eta, y);
  return { ...shared, mean: (i) => means[i], variance: (i) => means[i] * (1 - means[i]) };
}
