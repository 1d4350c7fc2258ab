// A Poisson number of gamma amounts: zero with some probability, and otherwise positive.

import { digamma, logGamma, refuseUnknownOptions } from "@glmm-select/core";
import type { Family } from "../family.js";
import { familyOfLaw, RANGES, type Range } from "../law.js";
import { chooseLink, type LinkOptions } from "../links.js";
import type { Support } from "../observations.js";
import { observeNumbers, weightedMean, weightedVariance } from "../observations.js";
import type { Operation } from "../symbolic/graph.js";
import { builderOf } from "../symbolic/parse.js";

/** Terms this far below the largest, on the log scale, add nothing. */
const NEGLIGIBLE = 37;
/** A series that peaks later than this belongs to a dispersion near zero, and counts as a failed step. */
const LATEST_PEAK = 1e6;
const TABULATED = 4096;

/**
 * log of the sum over j >= 1 of exp(j z) / (j! Gamma(j a)) (Dunn and Smyth 2005), or its derivative of order `inZ` in z
 * and `inShape`, at most 1, in a. Those are the joint cumulants of j and -j digamma(j a) under the terms' shares.
 */
function seriesOperation(inZ = 0, inShape = 0): Operation {
  let [shape, divisors, slopes]: [number, number[], number[]] = [Number.NaN, [], []];
  const divisorAt = (j: number): number => divisors[j] ?? remember(divisors, j, logGamma(j + 1) + logGamma(j * shape));
  const slopeAt = (j: number): number => slopes[j] ?? remember(slopes, j, -j * digamma(j * shape));
  const remember = (table: number[], j: number, value: number): number => {
    if (j < TABULATED) table[j] = value;
    return value;
  };
  const value = (z: number, a: number): number => {
    const peak = Math.max(1, Math.round(Math.exp((z - a * Math.log(a)) / (1 + a))));
    if (!(peak < LATEST_PEAK && a > 0 && z > -Infinity)) return Number.NaN;
    if (a !== shape) [shape, divisors, slopes] = [a, new Array(TABULATED), new Array(TABULATED)];
    const top = peak * z - divisorAt(peak);
    // Sums of the shares times d^k and q d^k, with d the distance from the peak and q the slope in a.
    let [s0, s1, s2, s3, q0, q1, q2] = [0, 0, 0, 0, 0, 0, 0];
    for (let step = 1; step >= -1; step -= 2) {
      for (let d = Math.min(0, step); peak + d >= 1; d += step) {
        const height = (peak + d) * z - divisorAt(peak + d) - top;
        if (!(height > -NEGLIGIBLE)) break;
        const share = Math.exp(height);
        const q = inShape ? share * slopeAt(peak + d) : 0;
        s0 += share;
        s1 += share * d;
        s2 += share * d * d;
        s3 += share * d * d * d;
        q0 += q;
        q1 += q * d;
        q2 += q * d * d;
      }
    }
    const [m1, m2, m3] = [s1 / s0, s2 / s0, s3 / s0];
    if (inShape) return [q0, q1 - q0 * m1, q2 - q0 * m2 - 2 * m1 * (q1 - q0 * m1)][inZ] / s0;
    return [top + Math.log(s0), peak + m1, m2 - m1 * m1, m3 - 3 * m1 * m2 + 2 * m1 ** 3][inZ];
  };
  return {
    name: `series${inZ}${inShape}`,
    value,
    partial: (graph, { args }, k) => graph.call(seriesOperation(inZ + 1 - k, inShape + k), ...args),
  };
}

const FROM_ZERO: Support = { contains: (y) => y >= 0 && y < Infinity, description: "numbers from 0" };
const POWER: Range = {
  from: (free) => 1 + RANGES.unit.from(free),
  to: (power) => RANGES.unit.to(power - 1),
  node: (graph, free) => graph.add(graph.constant(1), RANGES.unit.node(graph, free)),
};
const SHAPE = "(2 - power) / (power - 1)";
const LOG_DENSITY = `(y * mu^(1 - power) / (1 - power) - mu^(2 - power) / (2 - power)) / phi
  + ifelse(y, series(${SHAPE} * (log(y) - log(power - 1)) - log(phi) / (power - 1) - log(2 - power), ${SHAPE}) - log(y), 0)`;

/** Zeros and positive numbers, of variance phi mean^power with the power between 1 and 2. */
export function tweedie(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The tweedie family", options, ["link"]);
  const link = chooseLink("tweedie", options.link, ["log"]);
  const rateOf = (eta: number, phi: number, power: number): number =>
    link.mean(eta) ** (2 - power) / (phi * (2 - power));
  return familyOfLaw({
    name: "tweedie",
    link,
    parameters: { phi: RANGES.positive, power: POWER },
    dispersion: "phi",
    logDensity: LOG_DENSITY,
    functions: { series: builderOf(seriesOperation(), 2) },
    observe: (response, weights) => observeNumbers("tweedie", response, weights, FROM_ZERO),
    start(observations) {
      const mean = weightedMean(observations);
      return {
        eta: link.predictor(mean),
        parameters: { phi: weightedVariance(observations) / mean ** 1.5, power: 1.5 },
      };
    },
    limit: {
      parameter: "power",
      isReached: (power) => power < 1.001 || power > 1.999,
      message: 'The power is at an end of its range. At 1, use a family for counts; at 2, use "gamma".',
    },
    mean: link.mean,
    variance: (eta, { phi, power }) => phi * link.mean(eta) ** power,
    logZeroProbability: (eta, { phi, power }) => -rateOf(eta, phi, power),
    sample(eta, { phi, power }, _weight, random) {
      const count = random.poisson(rateOf(eta, phi, power));
      return (
        count && random.gamma((count * (2 - power)) / (power - 1)) * phi * (power - 1) * link.mean(eta) ** (power - 1)
      );
    },
  });
}
