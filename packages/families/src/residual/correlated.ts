// A normal response whose residuals are correlated within series, as a family whose W is R^-1.

import { LOG_TWO_PI } from "@glmm-select/core";
import { affine, combine, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";
import type { Conditional, Family, Observations, Whitening } from "../family.js";
import { requireExtra } from "../observations.js";
import { requireRowParameters, slopeCount } from "../predictors.js";
import type { Correlation } from "./correlation.js";
import { residualStructure } from "./structure.js";

function bindCorrelated(observations: Observations, correlation: Correlation): Conditional {
  const residual = residualStructure(observations, correlation);
  const y = Matrix.from(observations.y);
  let latest: { readonly key: string; readonly whitening: Whitening; readonly logDeterminant: number } | undefined;
  const at = (parameters: Float64Array): NonNullable<typeof latest> => {
    if (latest?.key === `${parameters}`) return latest;
    const whitening = residual.at(parameters.slice());
    latest = { key: `${parameters}`, whitening, logDeterminant: whitening.logDeterminant() };
    return latest;
  };
  // By the address of the column w that the evaluation wrote. A copy of that column gets the latest.
  const evaluated = new Map<number, Whitening>();
  const whiteningOf = (w: Matrix): Whitening => evaluated.get(w.address) ?? (latest?.whitening as Whitening);
  return {
    constant: (-y.rows * LOG_TWO_PI) / 2,
    residual,
    evaluate(out, eta, parameters) {
      const { whitening, logDeterminant } = at(parameters);
      const [logDensity, score, weight] = [0, 1, 2].map((j) => out.column(j));
      whitening.whiten(combine(score, 1, y, -1, eta));
      affine(logDensity, -0.5, scaleRows(logDensity, score, score), -logDeterminant / (2 * y.rows));
      whitening.whitenTransposed(score);
      whitening.precisions(weight);
      out.column(3).clear();
      evaluated.set(weight.address, whitening);
    },
    // W does not move with the predictor, so only the sum of the log-density's slopes is ever read.
    differentiate(out, eta, parameters) {
      const [{ whitening }, slopes] = [at(parameters), new Float64Array(parameters.length)];
      withWorkspace(() => {
        const residuals = combine(Matrix.zeros(y.rows), 1, y, -1, eta);
        whitening.addGradient(slopes, 1, whitening.whiten(affine(Matrix.zeros(y.rows), -1, residuals)), residuals, 1);
      });
      const { values } = out.clear();
      for (const [j, slope] of slopes.entries()) values[j * y.rows] = slope;
    },
    coupling: {
      weigh: (out, w, v) =>
        whiteningOf(w).whitenTransposed(whiteningOf(w).whiten(out.address === v.address ? out : out.set(v))),
      addSkew: (out) => out,
      addParameterSkew: (out, alpha, w, a, b) =>
        withWorkspace(() => {
          const whitening = whiteningOf(w);
          whitening.addGradient(out, alpha, whitening.whiten(b.clone()), a, 0);
          whitening.addGradient(out, alpha, whitening.whiten(a.clone()), b, 0);
        }),
    },
  };
}

/**
 * `normal`, the dispersed form of the gaussian family, with correlated residuals. It reads each row's series and visit.
 * @internal
 */
export function withCorrelation(normal: Family, correlation: Correlation): Family {
  const own = 1 + correlation.start.length;
  const { density: _, variance, sample, ...rest } = normal;
  const logSigma = (parameters: Float64Array): Float64Array => requireRowParameters(parameters, own).subarray(0, 1);
  return {
    ...rest,
    sets: "series",
    parameterCount: own,
    observe: (response, weights, extra) => ({
      ...normal.observe(response, weights),
      extra: requireExtra(normal.name, extra),
    }),
    start(observations) {
      const { eta, parameters } = normal.start(observations);
      return {
        eta,
        parameters: [parameters[0], ...correlation.start, ...new Float64Array(slopeCount(observations.predictors))],
      };
    },
    bind: (observations) => bindCorrelated(observations, correlation),
    describe: (parameters) => ({
      ...normal.describe(parameters.subarray(0, 1)),
      ...correlation.describe(parameters.subarray(1, own)),
    }),
    doubts: () => [],
    mean: (eta) => eta,
    variance: variance && ((eta, parameters) => variance(eta, logSigma(parameters))),
    sample: sample && ((eta, parameters, weight, random) => sample(eta, logSigma(parameters), weight, random)),
  };
}
