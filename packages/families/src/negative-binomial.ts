import { refuseUnknownOptions, warning } from "@glmm-select/core";
import type { Conditional, Family, Observations } from "./family.js";
import { dispersedForm } from "./law.js";
import { chooseLink, type Link, type LinkOptions, writeFour } from "./links.js";
import { COUNTS, observeNumbers, weightedMean, weightedVariance } from "./observations.js";
import { logFactorials } from "./poisson.js";
import { rowwise } from "./rowwise.js";
import { logRising } from "./symbolic/special.js";
import { standardTraits } from "./traits.js";

/** Keeps theta finite where the data are no more spread than Poisson counts. */
const LEAST_DISPERSION = 1e-10;

const LOG_DENSITY =
  "rising(y, log(theta)) + y * log(mu) - (theta + y) * softplus(log(mu) - log(theta)) - lgamma(y + 1)";
const NO_SPREAD =
  "Some counts are no more spread than Poisson counts, so theta runs to infinity there. Simplify dispersionFormula, or use the poisson family.";

/** The parameter is the root of 1 / theta, of either sign, so that the Poisson limit is an interior point. */
function thetaOf(parameters: Float64Array): number {
  return 1 / (parameters[0] ** 2 + LEAST_DISPERSION);
}

function bind(observations: Observations, link: Link): Conditional {
  const { y, weights } = observations;
  // The gamma functions are worked out once for each distinct count and each theta.
  const counts = Float64Array.from(new Set(y));
  const positions = new Map(Array.from(counts, (count, k) => [count, k]));
  const which = Int32Array.from(y, (count) => positions.get(count) ?? 0);
  let [theta, chain, rising, risingSlope] = [Number.NaN, 0, counts, counts];
  return rowwise(
    {
      prepare(parameters) {
        chain = -2 * parameters[0] * thetaOf(parameters);
        if (thetaOf(parameters) === theta) return;
        theta = thetaOf(parameters);
        rising = counts.map((count) => logRising(0, count, theta));
        risingSlope = counts.map((count) => logRising(1, count, theta));
      },
      expand(out, i, mean) {
        const w = weights[i];
        const own = y[i] / mean;
        const inverse = 1 / (theta + mean);
        const pooled = (theta + y[i]) * inverse;
        writeFour(
          out,
          w * (rising[which[i]] + y[i] * Math.log(mean) - (theta + y[i]) * Math.log1p(mean / theta)),
          w * (own - pooled),
          w * (pooled * inverse - own / mean),
          2 * w * (own / (mean * mean) - pooled * inverse * inverse),
        );
      },
      differentiate(out, i, mean) {
        const w = weights[i] * chain;
        const inverse = 1 / (theta + mean);
        out[0] = w * (risingSlope[which[i]] - theta * Math.log1p(mean / theta) + (theta + y[i]) * mean * inverse);
        out[1] = w * theta * (y[i] - mean) * inverse * inverse;
        out[2] = w * theta * (mean - theta - 2 * y[i]) * inverse * inverse * inverse;
      },
    },
    -logFactorials(observations),
    link,
  );
}

/** Counts of variance mean + mean^2 / theta. A weight multiplies its row's log-density. */
export function negativeBinomial(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The negative-binomial family", options, ["link"]);
  const link = chooseLink("negative-binomial", options.link, ["log", "sqrt", "identity"]);
  const family: Family = {
    name: "negative-binomial",
    link: link.name,
    traits: standardTraits("negative-binomial", link.name),
    observe: (response, weights) => observeNumbers("negative-binomial", response, weights, COUNTS),
    start(observations) {
      const mean = weightedMean(observations);
      const excess = Math.max(weightedVariance(observations) - mean, mean / 4) / mean ** 2;
      return { eta: link.predictor(mean), parameters: [Math.sqrt(Math.min(excess, 2))] };
    },
    bind: (observations) => bind(observations, link),
    describe: (parameters) => ({ theta: thetaOf(parameters) }),
    doubts(parameters, observations) {
      if (weightedMean(observations) / thetaOf(parameters) > 1e-4) return [];
      const message = "The counts are no more spread than Poisson counts, so theta is at its upper limit.";
      return [warning("boundary", `${message} The fit is valid, and the poisson family would do as well.`)];
    },
    mean: link.mean,
    logZeroProbability: (eta, parameters) => -thetaOf(parameters) * Math.log1p(link.mean(eta) / thetaOf(parameters)),
    variance: (eta, parameters) => link.mean(eta) * (1 + link.mean(eta) / thetaOf(parameters)),
    sample(eta, parameters, _weight, random) {
      const theta = thetaOf(parameters);
      return random.poisson((link.mean(eta) * random.gamma(theta)) / theta);
    },
  };
  return {
    ...family,
    dispersed: () =>
      dispersedForm(
        family,
        {
          link,
          dispersion: "theta",
          logDensity: LOG_DENSITY,
          limit: { isReached: (theta) => theta > 1e6, message: NO_SPREAD },
        },
        (theta) => Math.sqrt(1 / theta),
      ),
  };
}
