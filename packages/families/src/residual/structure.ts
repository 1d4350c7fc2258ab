// The covariance R = S C S of a normal response given its random effects: each row's sd, and a correlation within series.
import { dot, indices } from "@glmm-select/core";
import { groupStarts, type Matrix } from "@glmm-select/linalg";
import type { Observations, ResidualStructure, Whitening } from "../family.js";
import { coefficientPlaces, columnsOfPredictor, valuesOfParameter } from "../predictors.js";
import type { Correlation, Series } from "./correlation.js";

/** The rows in order of series and visit, which are the first two of `extra`. */
function sortedSeries({ extra: [index, visits] }: Observations): { order: Int32Array; series: Series } {
  const order = Int32Array.from(index.keys()).sort((a, b) => index[a] - index[b] || visits[a] - visits[b]);
  const sorted = order.map((row) => index[row]);
  const starts = Int32Array.from(new Set(groupStarts(sorted, sorted[sorted.length - 1] + 1)));
  return { order, series: { starts, visit: order.map((row) => visits[row]) } };
}

/** A row's parameters are log sigma, which may have a predictor, and then the correlation's. */
export function residualStructure(observations: Observations, correlation: Correlation): ResidualStructure {
  const { weights, predictors = [] } = observations;
  const [n, own] = [weights.length, 1 + correlation.start.length];
  const unsorted = {
    order: Int32Array.from(weights.keys()),
    series: { starts: Int32Array.of(0, n), visit: new Int32Array(n) },
  };
  const { order, series } = own > 1 ? sortedSeries(observations) : unsorted;
  const [places] = predictors.length > 0 ? coefficientPlaces(own, predictors) : [[0]];
  const sdColumns =
    predictors.length > 0 ? columnsOfPredictor(observations, predictors[0]).columns : [weights.map(() => 1)];
  const roots = weights.map(Math.sqrt);

  /** Column j in the order of the series, each row times its factor. */
  const gather = (into: Float64Array, { values }: Matrix, j: number, factors?: Float64Array): Float64Array => {
    if (factors) for (let i = 0; i < n; i++) into[i] = values[j * n + order[i]] * factors[i];
    else for (let i = 0; i < n; i++) into[i] = values[j * n + order[i]];
    return into;
  };
  const scratch = new Float64Array(n);
  const transform = (
    rows: Matrix,
    before: Float64Array | undefined,
    work: (v: Float64Array) => void,
    after?: Float64Array,
  ): Matrix => {
    const { values } = rows;
    for (let j = 0; j < rows.columns; j++) {
      work(gather(scratch, rows, j, before));
      if (after) for (let i = 0; i < n; i++) values[j * n + order[i]] = scratch[i] * after[i];
      else for (let i = 0; i < n; i++) values[j * n + order[i]] = scratch[i];
    }
    return rows;
  };
  const spare: Float64Array[] = [];
  const spareAt = (k: number): Float64Array => (spare[k] ??= new Float64Array(n));

  return {
    at(parameters): Whitening {
      const logSds = valuesOfParameter(0, own, parameters, observations);
      const sds = new Float64Array(n);
      for (let i = 0; i < n; i++) sds[i] = Math.exp(logSds[logSds.length > 1 ? order[i] : 0]) / roots[order[i]];
      const inverses = sds.map((sd) => 1 / sd);
      const root = correlation.at(series, parameters.subarray(1, own));
      return {
        logDeterminant: () => root.logDeterminant() + 2 * sds.reduce((total, sd) => total + Math.log(sd), 0),
        whiten: (rows) => transform(rows, inverses, root.whiten),
        whitenTransposed: (rows) => transform(rows, undefined, root.whitenTransposed, inverses),
        multiply: (rows) => transform(rows, sds, root.multiply, sds),
        precisions: (out) => transform(out, undefined, (v) => v.set(inverses), inverses),
        addGradient(out, alpha, adjoint, rows, share) {
          const adjoints = indices(rows.columns).map((j) => gather(spareAt(2 * j), adjoint, j));
          const columns = indices(rows.columns).map((j) => gather(spareAt(2 * j + 1), rows, j, inverses));
          for (const [j, slope] of root.gradient(adjoints, columns, share).entries()) out[1 + j] += alpha * slope;
          const inLogSd = new Float64Array(n).fill(-share);
          for (const [j, v] of adjoints.entries()) {
            const column = columns[j];
            root.whitenTransposed(v);
            for (let i = 0; i < n; i++) inLogSd[order[i]] -= v[i] * column[i];
          }
          for (const [j, column] of sdColumns.entries()) out[places[j]] += alpha * dot(column, inLogSd);
        },
      };
    },
  };
}
