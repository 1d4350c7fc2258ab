// Continuous responses with heavy tails, a skew, or both ends of the unit interval.

import { GlmmError, refuseUnknownOptions, sum } from "@glmm-select/core";
import { BETA_DENSITY, beta } from "../beta.js";
import type { Family } from "../family.js";
import { familyOfLaw, type Named, RANGES } from "../law.js";
import { chooseLink, type LinkOptions, logistic } from "../links.js";
import type { Support } from "../observations.js";
import { observeNumbers, POSITIVE, REALS, weightedMean, weightedVariance } from "../observations.js";

/** A location, a scale and `df` degrees of freedom. A weight multiplies its row's log-density. */
export function studentT(options: LinkOptions = {}): Family {
  const name = "student-t";
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const link = chooseLink(name, options.link, ["identity", "log"]);
  return familyOfLaw({
    name,
    link,
    parameters: { scale: RANGES.positive, df: RANGES.positive },
    dispersion: "scale",
    logDensity:
      "rising(0.5, log(df) - log(2)) - log(2 * pi) / 2 - log(scale) - (df + 1) / 2 * log1p(((y - mu) / scale)^2 / df)",
    observe: (response, weights) => observeNumbers(name, response, weights, REALS),
    start: (observations) => ({
      eta: link.predictor(weightedMean(observations)),
      parameters: { scale: Math.sqrt(weightedVariance(observations)), df: 8 },
    }),
    limit: {
      parameter: "df",
      isReached: (df) => df > 1e4,
      message:
        "The tails are no heavier than a normal's, so df is at its upper limit. The fit is valid, and the gaussian family would do as well.",
    },
    mean: link.mean,
    variance: (_, { scale, df }, weight) => (df > 2 ? (weight * scale * scale * df) / (df - 2) : Infinity),
    sample: (eta, { scale, df }, _weight, random) =>
      link.mean(eta) + (scale * random.normal()) / Math.sqrt(random.gamma(df / 2) / (df / 2)),
  });
}

/** A response whose log is normal, with the predictor as its mean and the sd `sdlog`. */
export function lognormal(options: LinkOptions = {}): Family {
  const name = "lognormal";
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const mean = (eta: number, { sdlog }: Named): number => Math.exp(eta + (sdlog * sdlog) / 2);
  return familyOfLaw({
    name,
    link: chooseLink(name, options.link, ["log"]),
    parameters: { sdlog: RANGES.positive },
    dispersion: "sdlog",
    logDensity: "-((log(y) - eta) / sdlog)^2 / 2 - log(sdlog) - log(y) - log(2 * pi) / 2",
    observe: (response, weights) => observeNumbers(name, response, weights, POSITIVE),
    start(observations) {
      const logs = { ...observations, y: observations.y.map(Math.log) };
      return { eta: weightedMean(logs), parameters: { sdlog: Math.sqrt(weightedVariance(logs)) } };
    },
    mean,
    variance: (eta, named) => mean(eta, named) ** 2 * Math.expm1(named.sdlog ** 2),
    sample: (eta, { sdlog }, _weight, random) => Math.exp(eta + sdlog * random.normal()),
  });
}

const CLOSED_UNIT: Support = { contains: (y) => y >= 0 && y <= 1, description: "numbers from 0 to 1" };

/** Fractions that can be exactly 0 or 1, whose chances follow the same predictor through two cut points (Kubinec 2023). */
export function orderedBeta(options: LinkOptions = {}): Family {
  const name = "ordered-beta";
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const link = chooseLink(name, options.link, ["logit"]);
  const inner = beta();
  const chances = (eta: number, { lowerCut, gap }: Named): { one: number; between: number } => {
    const one = logistic(eta - lowerCut - gap);
    return { one, between: logistic(eta - lowerCut) - one };
  };
  const mean = (eta: number, named: Named): number => {
    const { one, between } = chances(eta, named);
    return one + between * logistic(eta);
  };
  return familyOfLaw({
    name,
    link,
    parameters: { precision: RANGES.positive, lowerCut: RANGES.real, gap: RANGES.positive },
    dispersion: "precision",
    logDensity: `ifelse(y, ifelse(1 - y,
      ${BETA_DENSITY} - softplus(lowerCut - eta) - softplus(eta - lowerCut - gap) + log(-expm1(-gap)),
      -softplus(lowerCut + gap - eta)), -softplus(eta - lowerCut))`,
    observe(response, weights) {
      const observations = observeNumbers(name, response, weights, CLOSED_UNIT);
      const { y } = observations;
      const other = y.every((own) => own === 0 || own === 1)
        ? "binomial"
        : y.includes(0) || y.includes(1)
          ? null
          : "beta";
      if (!other) return observations;
      throw new GlmmError(
        "invalid-response",
        `"${response.name}" needs values both at an end and between the ends.`,
        `Use "${other}".`,
      );
    },
    start(observations) {
      const { y, weights } = observations;
      const isInside = (own: number): boolean => own > 0 && own < 1;
      const { eta, parameters } = inner.start({
        ...observations,
        weights: weights.map((weight, i) => (isInside(y[i]) ? weight : 0)),
      });
      const logitOf = (end: number): number =>
        RANGES.unit.to((0.5 + sum(weights.filter((_, i) => y[i] === end))) / (2 + sum(weights)));
      return {
        eta,
        parameters: {
          precision: Math.min(100, Math.exp(parameters[0])),
          lowerCut: eta + logitOf(0),
          gap: -logitOf(1) - logitOf(0),
        },
      };
    },
    describe: ({ precision, lowerCut, gap }) => ({ precision, lowerCut, upperCut: lowerCut + gap }),
    mean,
    variance(eta, named) {
      const [{ one, between }, mu] = [chances(eta, named), logistic(eta)];
      return one + between * mu * (mu + (1 - mu) / (1 + named.precision)) - mean(eta, named) ** 2;
    },
    sample(eta, named, weight, random) {
      const [{ one, between }, draw] = [chances(eta, named), random.uniform()];
      if (draw < one || draw > one + between) return Number(draw < one);
      return inner.sample?.(eta, Float64Array.of(Math.log(named.precision)), weight, random) ?? Number.NaN;
    },
  });
}
