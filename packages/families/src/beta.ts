import { digamma, logGamma, refuseUnknownOptions, tetragamma, trigamma } from "@glmm-select/core";
import type { Conditional, Family, Observations } from "./family.js";
import { dispersedForm } from "./law.js";
import { chooseLink, type Link, type LinkOptions, writeFour } from "./links.js";
import { FRACTIONS, observeNumbers, weightedMean, weightedVariance } from "./observations.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

export const BETA_DENSITY = `lgamma(precision) - lgamma(mu * precision) - lgamma(rest * precision)
  + (mu * precision - 1) * log(y) + (rest * precision - 1) * log1p(-y)`;

function bind({ y, weights }: Observations, link: Link): Conditional {
  const [logY, logRest] = [y.map(Math.log), y.map((value) => Math.log1p(-value))];
  let [precision, level, levelSlope] = [0, 0, 0];
  return rowwise(
    {
      prepare([logPrecision]) {
        precision = Math.exp(logPrecision);
        level = logGamma(precision);
        levelSlope = precision * digamma(precision);
      },
      expand(out, i, mean) {
        const a = mean * precision;
        const b = precision - a;
        const w = weights[i] * precision;
        writeFour(
          out,
          weights[i] * (level - logGamma(a) - logGamma(b) + (a - 1) * logY[i] + (b - 1) * logRest[i]),
          w * (logY[i] - logRest[i] - digamma(a) + digamma(b)),
          -w * precision * (trigamma(a) + trigamma(b)),
          -w * precision * precision * (tetragamma(a) - tetragamma(b)),
        );
      },
      differentiate(out, i, mean) {
        const a = mean * precision;
        const b = precision - a;
        const w = weights[i] * precision;
        const [gapA, gapB] = [logY[i] - digamma(a), logRest[i] - digamma(b)];
        const [curveA, curveB] = [trigamma(a), trigamma(b)];
        out[0] = weights[i] * (levelSlope + a * gapA + b * gapB);
        out[1] = w * (gapA - gapB - a * curveA + b * curveB);
        out[2] = -w * precision * (2 * (curveA + curveB) + a * tetragamma(a) + b * tetragamma(b));
      },
    },
    0,
    link,
  );
}

/**
 * Fractions of variance mean (1 - mean) / (1 + precision). Its parameter is log precision.
 * A weight multiplies its row's log-density.
 */
export function beta(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The beta family", options, ["link"]);
  const link = chooseLink("beta", options.link, ["logit", "probit", "cloglog"]);
  const family: Family = {
    name: "beta",
    link: link.name,
    traits: standardTraits("beta", link.name),
    observe: (response, weights) => observeNumbers("beta", response, weights, FRACTIONS),
    start(observations) {
      const mean = weightedMean(observations);
      const precision = (mean * (1 - mean)) / weightedVariance(observations) - 1;
      return { eta: link.predictor(mean), parameters: [Math.log(Math.max(precision, 0.1))] };
    },
    bind: (observations) => bind(observations, link),
    describe: ([logPrecision]) => ({ precision: Math.exp(logPrecision) }),
    mean: link.mean,
    variance: (eta, [logPrecision]) => (link.mean(eta) * (1 - link.mean(eta))) / (1 + Math.exp(logPrecision)),
    sample(eta, [logPrecision], _weight, random) {
      const [mean, precision] = [link.mean(eta), Math.exp(logPrecision)];
      // A draw can round to 0 or 1, which a refit would refuse.
      const draw = random.beta(mean * precision, (1 - mean) * precision);
      return Math.min(1 - Number.EPSILON, Math.max(Number.MIN_VALUE, draw));
    },
  };
  return {
    ...family,
    dispersed: () => dispersedForm(family, { link, dispersion: "precision", logDensity: BETA_DENSITY }),
  };
}
