// Effects in time, each of which depends on the earlier ones through its neighbour alone: b[i] = rho b[i - 1] + rest u[i].

import { indices, sum } from "@glmm-select/core";
import { at, type Dense, dense, scaled } from "@glmm-select/linalg";
import { INSIDE } from "./correlated.js";
import { type Chain, type CovarianceForm, entriesOf, type Step } from "./form.js";
import { diagonal } from "./patterned.js";

const lagsOf = (times: readonly number[]): number[] => times.slice(1).map((time, k) => time - times[k]);

/** The parameters are one sd and a shape. `shapeAt` finds the shape from the mean correlation of neighbours. */
function markovForm(name: string, chain: Chain, shapeAt: (rho: number) => number): CovarianceForm {
  const { times, stepAt } = chain;
  const [lags, size] = [lagsOf(times), times.length];
  if (size === 1) return diagonal(1);
  /** L at an sd of 1, and its derivative in the shape. */
  const rootAt = (shape: number): [Dense, Dense] => {
    const steps: Step[] = [[0, 1, 0, 0], ...lags.map((lag) => stepAt(lag, shape))];
    const [root, slope] = [dense(size, size), dense(size, size)];
    for (let j = 0; j < size; j++) {
      let [value, change] = [steps[j][1], steps[j][3]];
      for (let i = j; i < size; i++) {
        if (i > j) [value, change] = [steps[i][0] * value, steps[i][0] * change + steps[i][2] * value];
        root.values[i + j * size] = value;
        slope.values[i + j * size] = change;
      }
    }
    return [root, slope];
  };
  return {
    name,
    size,
    rank: size,
    parameterCount: 2,
    df: 2,
    chain,
    invariance: "none",
    scaleParameters: [0],
    loadings: ([sd, shape]) => scaled(rootAt(shape)[0], sd),
    derivatives([sd, shape]) {
      const [root, slope] = rootAt(shape);
      return [entriesOf(root), entriesOf(scaled(slope, sd))];
    },
    nearest(covariance) {
      const variance = sum(indices(size).map((i) => at(covariance, i, i))) / size;
      const rho = sum(indices(size - 1).map((i) => at(covariance, i + 1, i))) / (size - 1) / variance || 0;
      return Float64Array.of(Math.sqrt(variance), shapeAt(Math.max(-INSIDE, Math.min(INSIDE, rho))));
    },
  };
}

/** The correlation rho^lag, between whole-number `positions`. The shape is the angle whose sine is rho. */
export function autoregressive(size: number, positions: readonly number[] = indices(size)): CovarianceForm {
  const times = positions.slice(0, size);
  const stepAt = (lag: number, angle: number): Step => {
    const [rho, cosine] = [Math.sin(angle), Math.cos(angle)];
    // 1 - rho^(2 lag) is cos^2 times this sum, which keeps the ends of rho's range smooth.
    const root = Math.sqrt(sum(indices(lag).map((k) => rho ** (2 * k))));
    const rootSlope = (cosine * sum(indices(lag - 1, 1).map((k) => k * rho ** (2 * k - 1)))) / root;
    return [rho ** lag, cosine * root, lag * rho ** (lag - 1) * cosine, cosine * rootSlope - rho * root];
  };
  // Where no two points are neighbours, rho = 0 is a stationary point.
  const least = Math.min(...lagsOf(times));
  const shapeFor = (lag: number, rho: number): number => Math.asin(lag === 1 ? rho : Math.max(0.1, rho) ** (1 / lag));
  return markovForm("ar1", { times, stepAt, shapeFor }, (rho) => shapeFor(least, rho));
}

/** The correlation exp(-lag / range), between any rising `times`. The shape is the log of the range over the median lag. */
export function ornsteinUhlenbeck(times: readonly number[]): CovarianceForm {
  const lags = lagsOf(times);
  const unit = lags.toSorted((a, b) => a - b)[lags.length >> 1];
  const stepAt = (lag: number, shape: number): Step => {
    const rate = (lag / unit) * Math.exp(-shape);
    const [rho, rest] = [Math.exp(-rate), Math.sqrt(-Math.expm1(-2 * rate))];
    return [rho, rest, rate * rho, (-rate * rho * rho) / rest];
  };
  // Among many scattered times, neighbours in one group are far more than the median lag apart.
  const usual = Math.exp(-unit / ((times[times.length - 1] - times[0]) / 4));
  const shapeFor = (lag: number, rho: number): number => -Math.log((-Math.log(rho) * unit) / lag);
  const form = markovForm("ou", { times, stepAt, shapeFor }, (rho) => shapeFor(unit, rho > 0.05 ? rho : usual));
  return { ...form, leastCorrelation: 0 };
}
