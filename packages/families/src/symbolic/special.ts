// Functions whose derivatives are of their own kind: each takes the order of the derivative that it stands for.
import { digamma, logGamma, tetragamma, trigamma } from "@glmm-select/core";
import { applyElementary, type Matrix } from "@glmm-select/linalg";
import type { Operation } from "./graph.js";

const LOG_GAMMAS = [logGamma, digamma, trigamma, tetragamma];

/** Above `most` it is not a number. */
export function logGammaOperation(order = 0, most = Infinity): Operation {
  return {
    name: `lgamma${order}`,
    value: (x) => (x > 0 && x <= most ? LOG_GAMMAS[order](x) : Number.NaN),
    partial: (graph, { args }) => graph.call(logGammaOperation(order + 1, most), ...args),
  };
}

/** Up to this count the rising factorial is a short product. */
const FEW = 16;
/** From this theta on, differences of log-gammas lose more to rounding than Stirling's series does to truncation. */
const STIRLING = 1e3;

function risingBySum(order: number, y: number, theta: number): number {
  let total = 0;
  if (order === 0) {
    // The product of the factors 1 + j / theta, less 1.
    for (let j = 1, step = 1 / theta; j < y; j++) total += j * step * (1 + total);
    return Math.log1p(total);
  }
  for (let j = 1; j < y; j++) {
    const share = j / (theta + j);
    total += order === 1 ? -share : share * (1 - share) * (order === 2 ? 1 : 2 * share - 1);
  }
  return total;
}

function risingByGammas(order: number, y: number, theta: number): number {
  const gap = (k: number): number => theta ** k * (LOG_GAMMAS[k](y + theta) - LOG_GAMMAS[k](theta));
  if (order === 0) return gap(0) - y * Math.log(theta);
  if (order === 1) return gap(1) - y;
  return order === 2 ? gap(1) + gap(2) : gap(1) + 3 * gap(2) + gap(3);
}

function risingByStirling(order: number, y: number, theta: number): number {
  const [u, v, log] = [y / (theta + y), theta / (theta + y), Math.log1p(y / theta)];
  const [w, last] = [u * v, 1 / (12 * theta)];
  if (order === 0) return (theta + y - 0.5) * log - y - u * last;
  if (order === 1) return theta * log - y + u / 2 + (w + u) * last;
  const second = w * (u - v - 2) - u;
  if (order === 2) return theta * (log - u) - w / 2 + second * last;
  return theta * (log - 2 * u + w) - (w * (u - v)) / 2 + (w * ((u - v) * (u - v - 2) - 2 * w + 1) - second) * last;
}

/** log Gamma(y + theta) - log Gamma(theta) - y log theta, or its derivative in log theta. It vanishes as theta grows. */
export function logRising(order: number, y: number, theta: number): number {
  if (y <= FEW && Number.isInteger(y) && theta > 1e-15) return risingBySum(order, y, theta);
  return (theta < STIRLING ? risingByGammas : risingByStirling)(order, y, theta);
}

function risingOnColumns(order: number, out: Matrix, { values: counts }: Matrix, logTheta: Matrix): void {
  const { values } = applyElementary(out, "exp", logTheta);
  for (let i = 0; i < values.length; i++) {
    const y = counts[i];
    values[i] = y === 0 || y === 1 ? 0 : logRising(order, y, values[i]);
  }
}

/** `logRising` as a function of data and log theta. */
export function risingOperation(order = 0): Operation {
  return {
    name: `rising${order}`,
    value: (y, logTheta) => (y === 0 || y === 1 ? 0 : logRising(order, y, Math.exp(logTheta))),
    columns: (out, [y, logTheta]) => risingOnColumns(order, out, y, logTheta),
    partial: (graph, { args }) => graph.call(risingOperation(order + 1), ...args),
  };
}
