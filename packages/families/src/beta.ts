import { digamma, logGamma, refuseUnknownOptions, trigamma } from "@glmm-select/core";
import type { Conditional, Family, Observations } from "./family.js";
import { chooseLink, type Link, type LinkOptions, writeFour } from "./links.js";
import { observeNumbers, type Support, weightedMean, weightedVariance } from "./observations.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

const FRACTIONS: Support = { contains: (y) => y > 0 && y < 1, description: "numbers strictly between 0 and 1" };

/** The derivative of trigamma for x > 0: the recurrence up to 12, then the asymptotic series. */
function tetragamma(start: number): number {
  let [x, result] = [start, 0];
  for (; x < 12; x++) result -= 2 / (x * x * x);
  const r = 1 / (x * x);
  return result - r * (1 + 1 / x + r * (1 / 2 - r * (1 / 6 - r * (1 / 6 - r * (3 / 10 - (r * 5) / 6)))));
}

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
  return {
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
}
