// Correlations that fall with the lag. A row given the one before it is independent of the earlier ones, so T is bidiagonal.

import { sum } from "@glmm-select/core";
import type { Correlation, CorrelationRoot, Series } from "./correlation.js";
import { byColumn, columnsOf } from "./correlation.js";

/** The correlation at a lag, and its derivative in the one parameter. */
type Decay = (lag: number, parameter: number) => readonly [number, number];

function markovRoot(
  { starts, visit }: Series,
  times: readonly number[],
  decay: Decay,
  parameter: number,
): CorrelationRoot {
  const n = visit.length;
  // Each row's correlation with the one before, zero at the start of a series, and one over the sd that is left.
  const [rho, slope] = [new Float64Array(n), new Float64Array(n)];
  let [lastLag, last] = [Number.NaN, [0, 0] as readonly number[]];
  for (let s = 0; s + 1 < starts.length; s++) {
    for (let i = starts[s] + 1; i < starts[s + 1]; i++) {
      const lag = times[visit[i]] - times[visit[i - 1]];
      if (lag !== lastLag) [lastLag, last] = [lag, decay(lag, parameter)];
      [rho[i], slope[i]] = last;
    }
  }
  const scale = rho.map((own) => 1 / Math.sqrt((1 - own) * (1 + own)));
  return {
    logDeterminant: () => -2 * sum(scale.map(Math.log)),
    whiten: byColumn((v) => {
      for (let i = n - 1; i > 0; i--) v[i] = (v[i] - rho[i] * v[i - 1]) * scale[i];
    }),
    whitenTransposed: byColumn((v) => {
      for (let i = 0; i < n; i++) v[i] = v[i] * scale[i] - (i + 1 < n ? rho[i + 1] * scale[i + 1] * v[i + 1] : 0);
    }),
    multiply: byColumn((v) => {
      const earlier = v.slice();
      for (let i = 1; i < n; i++) earlier[i] += rho[i] * earlier[i - 1];
      for (let i = n - 1, later = 0; i >= 0; i--) {
        const own = v[i];
        v[i] = earlier[i] + later;
        later = rho[i] * (later + own);
      }
    }),
    gradient(adjoints, rows, share) {
      let total = 0;
      for (let i = 1; i < n; i++) total += share * slope[i] * rho[i] * scale[i] * scale[i];
      for (const [j, v] of columnsOf(rows).entries()) {
        const adjoint = adjoints.column(j).values;
        for (let i = 1; i < n; i++)
          total += adjoint[i] * slope[i] * scale[i] * scale[i] * scale[i] * (rho[i] * v[i] - v[i - 1]);
      }
      return [total];
    },
  };
}

function markov(
  times: readonly number[],
  decay: Decay,
  start: number,
  describe: (parameter: number) => Record<string, number>,
): Correlation {
  return {
    start: [start],
    at: (series, [parameter]) => markovRoot(series, times, decay, parameter),
    describe: ([parameter]) => describe(parameter),
    between:
      ([parameter]) =>
      (a, b) =>
        decay(Math.abs(times[a] - times[b]), parameter)[0],
  };
}

/** rho^lag on whole-number times. The parameter is atanh(rho), and `step` the usual lag. @internal */
export function autoregressiveResiduals(times: readonly number[], step: number): Correlation {
  const decay: Decay = (lag, parameter) => {
    const rho = Math.tanh(parameter);
    return [rho ** lag, lag * rho ** (lag - 1) * (1 - rho * rho)];
  };
  return markov(times, decay, Math.atanh(0.3 ** (1 / step)), (parameter) => ({ rho: Math.tanh(parameter) }));
}

/** exp(-lag / range) on any times. The parameter is the log of the range over `step`, the usual lag. @internal */
export function exponentialResiduals(times: readonly number[], step: number): Correlation {
  const decay: Decay = (lag, parameter) => {
    const rate = (lag / step) * Math.exp(-parameter);
    return [Math.exp(-rate), rate * Math.exp(-rate) || 0];
  };
  return markov(times, decay, 0, (parameter) => ({ range: step * Math.exp(parameter) }));
}
