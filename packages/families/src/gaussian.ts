import { areAll, GlmmError, LOG_TWO_PI, refuseUnknownOptions } from "@glmm-select/core";
import { affine, combine, log, Matrix, scaleRows, total, withWorkspace } from "@glmm-select/linalg";
import type { Conditional, Family, Observations } from "./family.js";
import { dispersedForm } from "./law.js";
import { chooseLink, type Link, type LinkOptions, writeFour } from "./links.js";
import { observeNumbers, REALS, weightedMean } from "./observations.js";
import { INDEPENDENT } from "./residual/correlation.js";
import { residualStructure } from "./residual/structure.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

/** The options of `gaussian`. */
export interface GaussianOptions extends LinkOptions {
  /** The residual sd, if it is known. */
  readonly sigma?: number;
}

type LogSigma = (parameters: Float64Array) => number;

function normalizingConstant(weights: Float64Array): number {
  if (areAll(weights, 1)) return (-weights.length * LOG_TWO_PI) / 2;
  return withWorkspace(() => {
    const logs = Matrix.from(weights);
    return (total(log(logs, logs)) - weights.length * LOG_TWO_PI) / 2;
  });
}

function bindIdentity(observations: Observations, logSigma: LogSigma): Conditional {
  const y = Matrix.from(observations.y);
  const weights = Matrix.from(observations.weights);
  /** Writes (y - eta) s, s and w. */
  const fill = (out: Matrix, eta: Matrix, parameters: Float64Array): void => {
    const residual = combine(out.column(0), 1, y, -1, eta);
    const w = affine(out.column(2), Math.exp(-2 * logSigma(parameters)), weights);
    scaleRows(residual, scaleRows(out.column(1), w, residual), residual);
  };
  return {
    constant: normalizingConstant(observations.weights),
    evaluate(out, eta, parameters) {
      fill(out, eta, parameters);
      affine(out.column(0), -0.5, out.column(0), -logSigma(parameters));
      out.column(3).clear();
    },
    differentiate(out, eta, parameters) {
      fill(out, eta, parameters);
      affine(out.column(0), 1, out.column(0), -1);
      affine(out.column(1, 2), -2, out.column(1, 2));
    },
  };
}

function bindLinked({ y, weights }: Observations, logSigma: LogSigma, link: Link): Conditional {
  return rowwise(
    {
      expand(out, i, mean, parameters) {
        const w = weights[i] * Math.exp(-2 * logSigma(parameters));
        writeFour(out, (-w * (y[i] - mean) ** 2) / 2 - logSigma(parameters), w * (y[i] - mean), -w, 0);
      },
      differentiate(out, i, mean, parameters) {
        const w = weights[i] * Math.exp(-2 * logSigma(parameters));
        out[0] = w * (y[i] - mean) ** 2 - 1;
        out[1] = -2 * w * (y[i] - mean);
        out[2] = 2 * w;
      },
    },
    normalizingConstant(weights),
    link,
  );
}

/** A normal response of variance sigma^2 / weight. Its parameter is log sigma. */
export function gaussian(options: GaussianOptions = {}): Family {
  refuseUnknownOptions("The gaussian family", options, ["link", "sigma"]);
  const link = chooseLink("gaussian", options.link, ["identity", "log", "inverse"]);
  const knownSigma = options.sigma ?? null;
  if (knownSigma !== null && !(knownSigma > 0 && Number.isFinite(knownSigma))) {
    throw new GlmmError("invalid-option", `sigma is ${knownSigma}.`, "Give a positive number.");
  }
  const logSigma: LogSigma = (parameters) => (knownSigma === null ? parameters[0] : Math.log(knownSigma));
  const isLinear = link.name === "identity";
  const family: Family = {
    name: "gaussian",
    link: link.name,
    traits: standardTraits("gaussian", link.name),
    ...(isLinear && { normal: { knownSigma } }),
    observe: (response, weights) => observeNumbers("gaussian", response, weights, REALS),
    start(observations) {
      const { y, weights } = observations;
      const mean = weightedMean(observations);
      let squares = 0;
      for (let i = 0; i < y.length; i++) squares += weights[i] * (y[i] - mean) ** 2;
      return { eta: link.predictor(mean), parameters: knownSigma === null ? [Math.log(squares / y.length) / 2] : [] };
    },
    bind: (observations) =>
      isLinear ? bindIdentity(observations, logSigma) : bindLinked(observations, logSigma, link),
    describe: (parameters) => ({ sigma: knownSigma ?? Math.exp(parameters[0]) }),
    mean: link.mean,
    variance: (_, parameters) => Math.exp(2 * logSigma(parameters)),
    sample: (eta, parameters, weight, random) =>
      link.mean(eta) + (random.normal() * Math.exp(logSigma(parameters))) / Math.sqrt(weight),
  };
  return knownSigma === null ? { dispersed: () => dispersedGaussian(family, link), ...family } : family;
}

/** A weight divides the variance, and does not multiply the log-density. */
function dispersedGaussian(plain: Family, link: Link): Family {
  const logDensity = "-precision * ((y - mu) / sigma)^2 / 2 - log(sigma) + log(precision / (2 * pi)) / 2";
  const data = ({ weights }: Observations): Record<string, Float64Array> => ({
    precision: weights,
    weight: weights.map(() => 1),
  });
  const family = dispersedForm(plain, { link, dispersion: "sigma", logDensity, data });
  if (!plain.normal) return family;
  return {
    ...family,
    bind: (observations) => ({ ...family.bind(observations), residual: residualStructure(observations, INDEPENDENT) }),
  };
}
