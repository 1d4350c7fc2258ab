// The covariance R = S C S of a normal response given its random effects: each row's sd, and a correlation within series.

import { dot, sum, take } from "@glmm-select/core";
import {
  addRowProducts,
  affine,
  exp,
  groupStarts,
  Matrix,
  Places,
  scaleRows,
  withWorkspace,
} from "@glmm-select/linalg";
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

/** A new matrix of the listed rows. */
function gather(rows: Matrix, places: Places): Matrix {
  const result = Matrix.unset(rows.rows, rows.columns);
  for (let j = 0; j < rows.columns; j++) places.gather(result.column(j), rows.column(j));
  return result;
}

/** The reverse of `gather`. */
function scatter(rows: Matrix, places: Places, from: Matrix): Matrix {
  for (let j = 0; j < rows.columns; j++) places.scatter(rows.column(j), from.column(j));
  return rows;
}

function scaled(rows: Matrix, factors: Float64Array | null): Matrix {
  return factors ? scaleRows(rows, Matrix.from(factors), rows) : rows;
}

/** A row's parameters are log sigma, which may have a predictor, and then the correlation's. */
export function residualStructure(observations: Observations, correlation: Correlation): ResidualStructure {
  const { weights, predictors = [] } = observations;
  const [n, own] = [weights.length, 1 + correlation.start.length];
  const unsorted = {
    order: Int32Array.from(weights.keys()),
    series: { starts: Int32Array.of(0, n), visit: new Int32Array(n) },
  };
  const { order: sorted, series } = own > 1 ? sortedSeries(observations) : unsorted;
  const order = correlation.arrange?.(series).map((place) => sorted[place]) ?? sorted;
  const inOrder = new Places(order);
  const [places] = predictors.length > 0 ? coefficientPlaces(own, predictors) : [[0]];
  const sdColumns = (
    predictors.length > 0 ? columnsOfPredictor(observations, predictors[0]).columns : [weights.map(() => 1)]
  ).map((column) => take(column, order));
  const logRoots = take(weights, order).map((weight) => Math.log(weight) / 2);

  const transform = (
    rows: Matrix,
    before: Float64Array | null,
    work: (rows: Matrix) => void,
    after: Float64Array | null,
  ): Matrix =>
    withWorkspace(() => {
      const arranged = scaled(gather(rows, inOrder), before);
      work(arranged);
      return scatter(rows, inOrder, scaled(arranged, after));
    });

  let latest: { key: string; logSds: Float64Array; sds: Float64Array; inverses: Float64Array } | undefined;
  /** Most steps of a search for directions move the correlation alone. */
  const sdsAt = (parameters: Float64Array): NonNullable<typeof latest> => {
    const key = `${take(parameters, places)}`;
    if (latest?.key === key) return latest;
    const logSigmas = valuesOfParameter(0, own, parameters, observations);
    const logSds = new Float64Array(n);
    for (let i = 0; i < n; i++) logSds[i] = logSigmas[logSigmas.length > 1 ? order[i] : 0] - logRoots[i];
    const [sds, inverses] = [1, -1].map((sign) =>
      withWorkspace(() => {
        const logs = Matrix.from(logSds);
        return exp(logs, affine(logs, sign, logs)).toArray();
      }),
    );
    latest = { key, logSds, sds, inverses };
    return latest;
  };

  return {
    at(parameters): Whitening {
      const { logSds, sds, inverses } = sdsAt(parameters);
      const root = correlation.at(series, parameters.subarray(1, own));
      return {
        logDeterminant: () => root.logDeterminant() + 2 * sum(logSds),
        whiten: (rows) => transform(rows, inverses, root.whiten, null),
        whitenTransposed: (rows) => transform(rows, null, root.whitenTransposed, inverses),
        multiply: (rows) => transform(rows, sds, root.multiply, sds),
        precisions: (out) => transform(out, null, ({ values }) => values.set(inverses), inverses),
        addGradient: (out, alpha, adjoint, rows, share) =>
          withWorkspace(() => {
            const [left, right] = [gather(adjoint, inOrder), scaled(gather(rows, inOrder), inverses)];
            for (const [j, slope] of root.gradient(left, right, share).entries()) out[1 + j] += alpha * slope;
            root.whitenTransposed(left);
            const { values: inLogSd } = addRowProducts(Matrix.filled(n, -share), -1, left, right);
            for (const [j, column] of sdColumns.entries()) out[places[j]] += alpha * dot(column, inLogSd);
          }),
      };
    },
  };
}
