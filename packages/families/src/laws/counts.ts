// Counts and proportions that are more, or less, spread than the Poisson and the binomial allow.

import { GlmmError, logGamma, type Random, refuseUnknownOptions } from "@glmm-select/core";
import { binomial } from "../binomial.js";
import type { Family, Observations } from "../family.js";
import { familyOfLaw, RANGES } from "../law.js";
import { chooseLink, type LinkOptions } from "../links.js";
import { COUNTS, observeNumbers, weightedMean, weightedVariance } from "../observations.js";

/** The variance over the mean, which still holds what the terms will explain. */
function startingSpread(observations: Observations): number {
  return Math.min(3, Math.max(1.25, weightedVariance(observations) / weightedMean(observations)));
}

/** Counts of variance mean (1 + phi). */
export function negativeBinomial1(options: LinkOptions = {}): Family {
  const name = "negative-binomial-1";
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const link = chooseLink(name, options.link, ["log", "sqrt", "identity"]);
  return familyOfLaw({
    name,
    link,
    parameters: { phi: RANGES.positive },
    dispersion: "phi",
    logDensity: "rising(y, log(mu) - log(phi)) + y * log(mu) - (mu / phi + y) * log1p(phi) - lgamma(y + 1)",
    observe: (response, weights) => observeNumbers(name, response, weights, COUNTS),
    start: (observations) => ({
      eta: link.predictor(weightedMean(observations)),
      parameters: { phi: startingSpread(observations) - 1 },
    }),
    limit: {
      isReached: (phi) => phi < 1e-5,
      message:
        "The counts are no more spread than Poisson counts, so phi is at zero. The fit is valid, and the poisson family would do as well.",
    },
    mean: link.mean,
    variance: (eta, { phi }) => link.mean(eta) * (1 + phi),
    logZeroProbability: (eta, { phi }) => (-link.mean(eta) * Math.log1p(phi)) / phi,
    sample: (eta, { phi }, _weight, random) => random.poisson(phi * random.gamma(link.mean(eta) / phi)),
  });
}

/** With lambda >= 0, the size of a branching process. Otherwise by inversion, over the counts that are possible. */
function drawGeneralized(theta: number, lambda: number, random: Random): number {
  let count = 0;
  if (lambda >= 0) {
    for (let born = random.poisson(theta); born > 0; born = random.poisson(lambda * born)) count += born;
    return count;
  }
  for (let left = random.uniform(); theta + lambda * (count + 1) > 0; count++) {
    const rate = theta + lambda * count;
    left -= Math.exp(Math.log(theta) + (count - 1) * Math.log(rate) - rate - logGamma(count + 1));
    if (left < 0) break;
  }
  return count;
}

/** Counts of variance mean phi, where phi may be below 1 (Consul and Jain 1973). */
export function generalizedPoisson(options: LinkOptions = {}): Family {
  const name = "generalized-poisson";
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const link = chooseLink(name, options.link, ["log", "sqrt", "identity"]);
  const rate = "(y + (mu - y) / sqrt(phi))";
  return familyOfLaw({
    name,
    link,
    parameters: { phi: RANGES.positive },
    dispersion: "phi",
    logDensity: `ifelse(y, log(mu) - log(phi) / 2 + (y - 1) * log(${rate}), 0) - ${rate} - lgamma(y + 1)`,
    observe: (response, weights) => observeNumbers(name, response, weights, COUNTS),
    start: (observations) => ({
      eta: link.predictor(weightedMean(observations)),
      parameters: { phi: startingSpread(observations) },
    }),
    mean: link.mean,
    variance: (eta, { phi }) => link.mean(eta) * phi,
    logZeroProbability: (eta, { phi }) => -link.mean(eta) / Math.sqrt(phi),
    sample: (eta, { phi }, _weight, random) =>
      drawGeneralized(link.mean(eta) / Math.sqrt(phi), 1 - 1 / Math.sqrt(phi), random),
  });
}

/** Successes whose probability has a beta distribution, of the given mean and precision. The response is the binomial's. */
export function betaBinomial(options: LinkOptions = {}): Family {
  const name = "beta-binomial";
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const link = chooseLink(name, options.link, ["logit", "probit", "cloglog"]);
  const plain = binomial({ link: link.name });
  return familyOfLaw({
    name,
    link,
    parameters: { precision: RANGES.positive },
    dispersion: "precision",
    logDensity: `rising(k, log(mu) + log(precision)) + rising(n - k, log(rest) + log(precision)) - rising(n, log(precision))
      + k * log(mu) + (n - k) * log(rest) + lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)`,
    data({ y, weights, extra: [n = weights] }) {
      return {
        n,
        k: y.map((share, i) => Math.round(share * n[i])),
        weight: weights.map((weight, i) => weight / (n[i] || 1)),
      };
    },
    observe(response, weights) {
      const observations = plain.observe(response, weights);
      const [trials = observations.weights] = observations.extra;
      if (trials.every(Number.isInteger) && trials.some((count) => count > 1)) return observations;
      const cause = `The ${name} family needs whole numbers of trials, some of them above 1.`;
      throw new GlmmError("invalid-response", cause, 'Write cbind(successes, failures), or use "binomial".');
    },
    start: (observations) => ({ eta: plain.start(observations).eta, parameters: { precision: 10 } }),
    limit: {
      isReached: (precision) => precision > 1e6,
      message:
        "The successes are no more spread than binomial ones, so the precision is at its upper limit. The fit is valid, and the binomial family would do as well.",
    },
    mean: link.mean,
    variance: (eta, { precision }, trials) =>
      (link.mean(eta) * (1 - link.mean(eta)) * (precision + trials)) / (precision + 1),
    sample(eta, { precision }, trials, random) {
      const mean = link.mean(eta);
      return trials && random.binomial(trials, random.beta(mean * precision, (1 - mean) * precision)) / trials;
    },
  });
}
