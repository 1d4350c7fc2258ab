import { logGamma, refuseUnknownOptions } from "@glmm-select/core";
import { cumulantTerms, Matrix, scaleRows } from "@glmm-select/linalg";
import type { Conditional, Family, Observations } from "./family.js";
import { chooseLink, type Link, type LinkOptions, writeFour } from "./links.js";
import { COUNTS, observeNumbers, weightedMean } from "./observations.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

/** The weighted sum of log y!. */
export function logFactorials({ y, weights }: Observations): number {
  const small = new Float64Array(256);
  let result = 0;
  for (let i = 0; i < y.length; i++) {
    if (y[i] >= small.length) result += weights[i] * logGamma(y[i] + 1);
    else small[y[i]] += weights[i];
  }
  return small.reduce((total, weight, count) => (weight > 0 ? total + weight * logGamma(count + 1) : total), result);
}

function bindLog(observations: Observations): Conditional {
  const weights = Matrix.from(observations.weights);
  const counts = Matrix.from(observations.y);
  scaleRows(counts, weights, counts);
  return {
    constant: -logFactorials(observations),
    evaluate: (out, eta) => void cumulantTerms(out, "exp", eta, counts, weights),
  };
}

function bindLinked(observations: Observations, link: Link): Conditional {
  const { y, weights } = observations;
  const expand = (out: Float64Array, i: number, mean: number): void => {
    const ratio = (weights[i] * y[i]) / mean;
    const value = weights[i] * (y[i] * Math.log(mean) - mean);
    writeFour(out, value, ratio - weights[i], -ratio / mean, (2 * ratio) / (mean * mean));
  };
  return rowwise({ expand }, -logFactorials(observations), link);
}

/** Counts whose variance is their mean. A weight multiplies its row's log-density. */
export function poisson(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The poisson family", options, ["link"]);
  const link = chooseLink("poisson", options.link, ["log", "sqrt", "identity"]);
  return {
    name: "poisson",
    link: link.name,
    traits: standardTraits("poisson", link.name),
    observe: (response, weights) => observeNumbers("poisson", response, weights, COUNTS),
    start: (observations) => ({ eta: link.predictor(weightedMean(observations)), parameters: [] }),
    bind: (observations) => (link.name === "log" ? bindLog(observations) : bindLinked(observations, link)),
    describe: () => ({}),
    mean: link.mean,
    variance: link.mean,
    logZeroProbability: (eta) => -link.mean(eta),
    // The first arrival, given that there is one, and then those in the time that is left.
    samplePositive(eta, _parameters, random) {
      const rate = link.mean(eta);
      return 1 + random.poisson(rate + Math.log1p(random.uniform() * Math.expm1(-rate)));
    },
    sample: (eta, _parameters, _weight, random) => random.poisson(link.mean(eta)),
  };
}
