import {
  GlmmError,
  LOG_TWO_PI,
  listNames,
  logChoose,
  logNormalCdf,
  type Response,
  refuseUnknownOptions,
} from "@glmm-select/core";
import { cumulantTerms, Matrix, scaleRows } from "@glmm-select/linalg";
import type { Conditional, Family, Observations } from "./family.js";
import { chooseLink, type LinkOptions, writeFour } from "./links.js";
import { COUNTS, refuseConstant, requireSupport, type Support, weightedMean } from "./observations.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

const PROPORTIONS: Support = {
  contains: (y) => y >= 0 && y <= 1,
  description: "0 or 1, two labels, cbind(successes, failures), or proportions with the trials as weights",
};

/** How far a proportion printed to a few digits may put the successes from a whole number. */
const ROUNDING = 1e-3;

/** `y` is the proportion, `weights` the trials times any prior weight, and `extra[0]` the trials alone. */
function observeCounts(response: Response, columns: readonly Float64Array[], prior: Float64Array | null): Observations {
  if (columns.length !== 2) {
    const cause = `"${response.name}" has ${columns.length} columns.`;
    throw new GlmmError("invalid-response", cause, "Write cbind(successes, failures).");
  }
  for (const column of columns) requireSupport("binomial", response, column, COUNTS);
  const trials = columns[0].map((successes, i) => successes + columns[1][i]);
  return {
    y: columns[0].map((successes, i) => successes / (trials[i] || 1)),
    weights: prior ? trials.map((count, i) => count * prior[i]) : trials,
    levels: null,
    extra: prior ? [trials] : [],
  };
}

function observeProportions(response: Response, trials: Float64Array | null): Observations {
  const { name, values, levels, rows } = response;
  if (levels && levels.length > 2) {
    const cause = `The response "${name}" has ${levels.length} levels: ${listNames(levels)}.`;
    throw new GlmmError(
      "invalid-response",
      cause,
      `The binomial family needs two, as in I(${name} == "${levels[0]}").`,
    );
  }
  requireSupport("binomial", response, values, PROPORTIONS);
  const weights = trials ?? new Float64Array(values.length).fill(1);
  for (let i = 0; i < values.length; i++) {
    if (values[i] === 0 || values[i] === 1) continue;
    const successes = values[i] * weights[i];
    if (trials && Math.abs(successes - Math.round(successes)) <= ROUNDING * Math.max(1, weights[i] / 10)) continue;
    const cause = `"${name}" is ${values[i]} in row ${rows[i] + 1}, which is no whole number of ${weights[i]} trials.`;
    throw new GlmmError("invalid-response", cause, "Give the trials as weights, or use the beta family.");
  }
  return { y: values, weights, levels, extra: [] };
}

function observe(response: Response, weights: Float64Array | null): Observations {
  const observations = response.columns
    ? observeCounts(response, response.columns, weights)
    : observeProportions(response, weights);
  const mean = weightedMean(observations);
  if (!(mean > 0 && mean < 1)) refuseConstant(response);
  return observations;
}

function logCoefficients({ y, weights, extra }: Observations): number {
  const trials = extra[0] ?? weights;
  let result = 0;
  for (let i = 0; i < y.length; i++) {
    if (y[i] > 0 && y[i] < 1) result += (weights[i] / trials[i]) * logChoose(trials[i], Math.round(y[i] * trials[i]));
  }
  return result;
}

/** Writes the log-probability of a success or of a failure and three derivatives, without underflow in the tails. */
type LogProbability = (out: Float64Array, eta: number, success: boolean) => void;

const probit: LogProbability = (out, eta, success) => {
  const sign = success ? 1 : -1;
  const x = sign * eta;
  const value = logNormalCdf(x);
  const ratio = Math.exp(-(x * x + LOG_TWO_PI) / 2 - value);
  const second = -ratio * (x + ratio);
  writeFour(out, value, sign * ratio, second, sign * (-second * (x + 2 * ratio) - ratio));
};

const cloglog: LogProbability = (out, eta, success) => {
  const rate = Math.exp(Math.max(eta, -700));
  if (!success) out.fill(-rate);
  else if (rate > 700) out.fill(0);
  else {
    const ratio = rate / Math.expm1(rate);
    const slope = 1 - rate - ratio;
    const second = ratio * slope;
    writeFour(out, Math.log(-Math.expm1(-rate)), ratio, second, second * slope - ratio * (rate + second));
  }
};

function bindLogit(observations: Observations): Conditional {
  const trials = Matrix.from(observations.weights);
  const successes = Matrix.from(observations.y);
  scaleRows(successes, trials, successes);
  return {
    constant: logCoefficients(observations),
    evaluate: (out, eta) => void cumulantTerms(out, "softplus", eta, successes, trials),
  };
}

function bindLinked(observations: Observations, logProbability: LogProbability): Conditional {
  const { y, weights } = observations;
  const part = new Float64Array(4);
  const add = (out: Float64Array, eta: number, success: boolean, count: number): void => {
    if (count === 0) return;
    logProbability(part, eta, success);
    for (let k = 0; k < 4; k++) out[k] += count * part[k];
  };
  const expand = (out: Float64Array, i: number, eta: number): void => {
    writeFour(out, 0, 0, 0, 0);
    add(out, eta, true, weights[i] * y[i]);
    add(out, eta, false, weights[i] * (1 - y[i]));
  };
  return rowwise({ expand }, logCoefficients(observations));
}

/** Successes out of trials. Of two labels, the first is the failure. */
export function binomial(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The binomial family", options, ["link"]);
  const link = chooseLink("binomial", options.link, ["logit", "probit", "cloglog"]);
  return {
    name: "binomial",
    link: link.name,
    traits: standardTraits("binomial", link.name),
    observe,
    start: (observations) => ({ eta: link.predictor(weightedMean(observations)), parameters: [] }),
    bind: (observations) =>
      link.name === "logit"
        ? bindLogit(observations)
        : bindLinked(observations, link.name === "probit" ? probit : cloglog),
    describe: () => ({}),
    mean: link.mean,
    variance: (eta) => link.mean(eta) * (1 - link.mean(eta)),
    sample: (eta, _, trials, random) => (trials === 0 ? 0 : random.binomial(trials, link.mean(eta)) / trials),
  };
}
