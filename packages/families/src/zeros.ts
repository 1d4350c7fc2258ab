// Counts whose zeros have a model of their own: a logit, on the columns in `Observations.extra`.

import { GlmmError, type Random, refuseUnknownOptions, type Warning, warning } from "@glmm-select/core";
import type { Conditional, Family, Observations } from "./family.js";
import { chooseLink, type LinkOptions, logistic, softplus, writeFour } from "./links.js";
import { COUNTS, observeNumbers, requireExtra } from "./observations.js";
import { logFactorials } from "./poisson.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

/** A logit beyond this is on its way to infinity. */
const EXTREME_LOGIT = 14;

/** A mixture of a point at zero and a count. The density's log leaves out -softplus(logit) and -log y!. */
interface Mixing {
  readonly name: string;
  /** Writes the log-density and three derivatives in eta, then the derivatives in the logit of the first three. */
  expand(out: Float64Array, y: number, eta: number, logit: number): void;
  /** The count's mean, where `rate` is exp(eta). Its second moment is this times 1 + rate. */
  countMean(rate: number): number;
  drawCount(rate: number, random: Random): number;
  /** The share of the zeros that the point at zero starts with. */
  readonly startShare: number;
}

const INFLATED: Mixing = {
  name: "zero-inflated-poisson",
  expand(out, y, eta, logit) {
    const rate = Math.exp(eta);
    if (y > 0) {
      writeFour(out, y * eta - rate, y - rate, -rate, -rate);
      out.fill(0, 4);
      return;
    }
    // The probability that this zero came from the count.
    const counted = logistic(-rate - logit);
    const first = counted * rate;
    const second = first * (1 - counted);
    const third = second * (1 - 2 * counted) * rate;
    writeFour(out, logit + softplus(-rate - logit), -first, second * rate - first, (3 * second - third) * rate - first);
    out[4] = 1 - counted;
    out[5] = second;
    out[6] = second - third;
  },
  countMean: (rate) => rate,
  drawCount: (rate, random) => random.poisson(rate),
  startShare: 0.5,
};

function truncatedMean(rate: number): number {
  return rate > 0 ? -rate / Math.expm1(-rate) : 1;
}

const HURDLE: Mixing = {
  name: "hurdle-poisson",
  expand(out, y, eta, logit) {
    out.fill(0);
    if (y === 0) {
      out[0] = logit;
      out[4] = 1;
      return;
    }
    const rate = Math.exp(eta);
    const mean = truncatedMean(rate);
    const rest = 1 - mean * Math.exp(-rate);
    const variance = mean * rest;
    const value = (y - 1) * eta - rate + Math.log(mean);
    writeFour(out, value, y - mean, -variance, -variance * rest - mean * (rate - variance));
  },
  countMean: truncatedMean,
  // The first arrival, given that there is one, and then those in the time that is left.
  drawCount: (rate, random) => 1 + random.poisson(rate + Math.log1p(random.uniform() * Math.expm1(-rate))),
  startShare: 1,
};

function writeLogits(out: Float64Array, columns: readonly Float64Array[], parameters: Float64Array): Float64Array {
  out.fill(0);
  for (const [j, column] of columns.entries()) for (let i = 0; i < out.length; i++) out[i] += parameters[j] * column[i];
  return out;
}

function bind(mixing: Mixing, observations: Observations): Conditional {
  const { y, weights, extra } = observations;
  const logits = new Float64Array(y.length);
  const terms = new Float64Array(7);
  return rowwise(
    {
      prepare: (parameters) => void writeLogits(logits, extra, parameters),
      expand(out, i, eta) {
        mixing.expand(terms, y[i], eta, logits[i]);
        terms[0] -= softplus(logits[i]);
        for (let k = 0; k < 4; k++) out[k] = weights[i] * terms[k];
      },
      differentiate(out, i, eta) {
        mixing.expand(terms, y[i], eta, logits[i]);
        terms[4] -= logistic(logits[i]);
        for (let j = 0; j < extra.length; j++) {
          for (let k = 0; k < 3; k++) out[3 * j + k] = weights[i] * extra[j][i] * terms[4 + k];
        }
      },
    },
    -logFactorials(observations),
  );
}

function doubts(parameters: Float64Array, { y, extra }: Observations): Warning[] {
  const logits = writeLogits(new Float64Array(y.length), extra, parameters);
  if (logits.every((logit) => logit < -EXTREME_LOGIT)) {
    const message = "There are no more zeros than the counts explain.";
    return [warning("boundary", `${message} The fit is valid, and the poisson family would do as well.`)];
  }
  if (logits.every((logit) => Math.abs(logit) < EXTREME_LOGIT)) return [];
  const message = `The zero part gives some rows a probability of 0 or 1, so its estimates run to infinity and their standard errors mean nothing. Simplify zeroFormula.`;
  return [warning("separation", message)];
}

function withZeros(mixing: Mixing, options: LinkOptions): Family {
  const { name } = mixing;
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const zeroShare = (parameters: Float64Array): number => {
    if (parameters.length === 1) return logistic(parameters[0]);
    const cause = `This method does not follow a zeroFormula, which gives each row its own share of zeros.`;
    throw new GlmmError("unsupported", cause, "Leave out zeroFormula.");
  };
  const mean = (eta: number, parameters: Float64Array): number =>
    (1 - zeroShare(parameters)) * mixing.countMean(Math.exp(eta));
  return {
    name,
    link: chooseLink(name, options.link, ["log"]).name,
    traits: standardTraits(name, "log"),
    hasZeroPart: true,
    observe(response, weights, extra) {
      const observations = observeNumbers(name, response, weights, COUNTS);
      if (observations.y.includes(0)) return { ...observations, extra: requireExtra(name, extra) };
      throw new GlmmError("invalid-response", `"${response.name}" has no zeros.`, "Use the poisson family.");
    },
    start({ y, weights, extra }) {
      let [zeros, others, total] = [0.5, 0.5, 0.5];
      for (let i = 0; i < y.length; i++) {
        if (y[i] === 0) zeros += weights[i];
        else others += weights[i];
        total += weights[i] * y[i];
      }
      const counted = others + (1 - mixing.startShare) * zeros;
      const logit = Math.log((mixing.startShare * zeros) / counted);
      return { eta: Math.log(total / counted), parameters: extra.map((_, j) => (j === 0 ? logit : 0)) };
    },
    bind: (observations) => bind(mixing, observations),
    describe: (parameters): Record<string, number> =>
      parameters.length === 1 ? { zeroProbability: zeroShare(parameters) } : {},
    doubts,
    mean,
    variance: (eta, parameters) => mean(eta, parameters) * (1 + Math.exp(eta) - mean(eta, parameters)),
    sample: (eta, parameters, _weight, random) =>
      random.uniform() < zeroShare(parameters) ? 0 : mixing.drawCount(Math.exp(eta), random),
  };
}

/** A zero with some probability, and otherwise a Poisson count, which may be zero too. */
export function zeroInflatedPoisson(options: LinkOptions = {}): Family {
  return withZeros(INFLATED, options);
}

/** A zero with some probability, and otherwise a Poisson count given that it is not zero. */
export function hurdlePoisson(options: LinkOptions = {}): Family {
  return withZeros(HURDLE, options);
}
