// One correlation for every pair of a series. C has the eigenvalue 1 + (m - 1) rho on the constant, and 1 - rho across it.

import { dot, indices, sum } from "@glmm-select/core";
import type { Correlation, CorrelationRoot, Series } from "./correlation.js";
import { byColumn, columnsOf } from "./correlation.js";

function exchangeableRoot({ starts }: Series, rho: number, slope: number): CorrelationRoot {
  const sizes = indices(starts.length - 1).map((s) => starts[s + 1] - starts[s]);
  const along = (m: number): number => 1 + (m - 1) * rho;
  /** Multiplies each series' mean by one factor, and the differences from it by another. */
  const stretch = (v: Float64Array, ofMean: (m: number) => number, ofRest: number): Float64Array => {
    for (const [s, m] of sizes.entries()) {
      let total = 0;
      for (let i = starts[s]; i < starts[s + 1]; i++) total += v[i];
      const shift = ((ofMean(m) - ofRest) * total) / m;
      for (let i = starts[s]; i < starts[s + 1]; i++) v[i] = ofRest * v[i] + shift;
    }
    return v;
  };
  const whiten = byColumn((v) => stretch(v, (m) => 1 / Math.sqrt(along(m)), 1 / Math.sqrt(1 - rho)));
  return {
    logDeterminant: () => sum(sizes.map((m) => Math.log(along(m)) + (m - 1) * Math.log1p(-rho))),
    whiten,
    whitenTransposed: whiten,
    multiply: byColumn((v) => stretch(v, along, 1 - rho)),
    gradient(adjoint, rows, share) {
      const moved = columnsOf(rows).map((v, j) =>
        dot(
          adjoint.column(j).values,
          stretch(v.slice(), (m) => (1 - m) / (2 * along(m) ** 1.5), 0.5 / (1 - rho) ** 1.5),
        ),
      );
      return [slope * (sum(moved) - (share / 2) * sum(sizes.map((m) => (m - 1) * (1 / along(m) - 1 / (1 - rho)))))];
    },
  };
}

/**
 * For series of up to `longest` rows, where rho is above -1 / (longest - 1). The parameter is the log of the eigenvalues' ratio.
 * @internal
 */
export function exchangeableResiduals(longest: number): Correlation {
  const rhoOf = (parameter: number): number => 1 - longest / (Math.exp(parameter) + longest - 1);
  return {
    start: [Math.log1p(longest / 4)],
    at: (series, [parameter]) =>
      exchangeableRoot(series, rhoOf(parameter), ((1 - rhoOf(parameter)) ** 2 * Math.exp(parameter)) / longest),
    describe: ([parameter]) => ({ rho: rhoOf(parameter) }),
    between:
      ([parameter]) =>
      () =>
        rhoOf(parameter),
  };
}
