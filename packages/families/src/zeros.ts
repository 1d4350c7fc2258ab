// Any suitable family with its zeros inflated, modelled apart, or cut off. The logit of a zero is the last parameter.
import { GlmmError, type Random, type Response, sum, type Warning, warning } from "@glmm-select/core";
import { withWorkspace } from "@glmm-select/linalg";
import type { Density, Family, Observations } from "./family.js";
import { type LinkOptions, logistic } from "./links.js";
import { namedColumns, observationsOn } from "./observations.js";
import { poisson } from "./poisson.js";
import {
  requireRowParameters,
  startWithSlopes,
  valuesOfParameter,
  withoutPredictors,
  withPredictor,
} from "./predictors.js";
import { logDensityAt } from "./single.js";

import { densityOf } from "./symbolic/opaque.js";
import { parseDensity } from "./symbolic/parse.js";
import { bindDensity } from "./symbolic/stack.js";
import { type FamilyTraits, traitsOf } from "./traits.js";

/** A logit beyond this is on its way to infinity. */
const EXTREME_LOGIT = 14;
/** Below this chance of a positive count, a truncated draw is found by inversion and not by trying again. */
const RARE = 0.02;
const MOST_INVERTED = 1e5;

/** How a family's zeros are changed. */
interface Form {
  readonly prefix: string;
  /** Whether a logit gives the chance of a zero that is not the base family's. */
  readonly hasLogit: boolean;
  /** Whether the base family's own zeros are taken away. */
  readonly removesZeros: boolean;
  /** In the base log-density f at the response and f0 at zero, and the logit. */
  readonly logDensity: string;
}

const POSITIVE_PART = "f - log(-expm1(f0))";
const INFLATED: Form = {
  prefix: "zero-inflated",
  hasLogit: true,
  removesZeros: false,
  logDensity: "ifelse(y, f, logit + softplus(f0 - logit)) - softplus(logit)",
};
const HURDLE: Form = {
  prefix: "hurdle",
  hasLogit: true,
  removesZeros: true,
  logDensity: `ifelse(y, ${POSITIVE_PART}, logit) - softplus(logit)`,
};
const TRUNCATED: Form = { prefix: "truncated", hasLogit: false, removesZeros: true, logDensity: POSITIVE_PART };
/** A continuous law has no zeros of its own, so inflating them and a hurdle are one model. */
const BESIDE_CONTINUOUS = "ifelse(y, f, logit) - softplus(logit)";

/** A family that declares no support is taken for one of counts. */
function hasOwnZeros({ support, atoms = [] }: FamilyTraits): boolean {
  return support === "count" || support === "trials" || support === "unknown" || atoms.includes(0);
}

function requireSuitable(base: Family, { prefix, hasLogit, removesZeros }: Form): void {
  const traits = traitsOf(base);
  const isPlain = !(
    base.sets ||
    base.thresholds ||
    base.hazard ||
    base.hasZeroPart ||
    traits.lacksZeros ||
    base.normal?.knownSigma
  );
  // Without its zeros, a share of trials has a mean that depends on their number.
  if (isPlain && (hasLogit || hasOwnZeros(traits)) && !(removesZeros && traits.support === "trials")) return;
  const hint = hasLogit ? "It suits counts, positive numbers and fractions." : "It suits counts.";
  throw new GlmmError("unsupported", `There is no ${prefix} form of the ${base.name} family.`, hint);
}

/** `values` with each zero replaced by some value that is not one. */
function withoutZeros(values: Float64Array): Float64Array {
  const standIn = values.find((value) => value !== 0) ?? 1;
  return values.map((value) => value || standIn);
}

function densityOfForm(base: Family, form: Form): Density {
  const traits = traitsOf(base);
  // A normal conditional reads a weight as a precision, so its constant is no weighted sum. Its graph has none.
  const source = (traits.support === "real" && base.dispersed?.()) || base;
  const inner = densityOf(source);
  return (graph, observations, eta, parameters) => {
    const { y, weights } = observations;
    // The base is taken at unit weight, since a weight multiplies the log of the whole mixture.
    const units = traits.support === "trials" ? (namedColumns(base, observations).trials ?? weights) : y.map(() => 1);
    const own = form.hasLogit ? parameters.slice(0, -1) : parameters;
    const at = (values: Float64Array): ReturnType<Density> =>
      inner(graph, { y: values, weights: units, levels: null, extra: [] }, eta, own);
    const [f, zero] = [at(hasOwnZeros(traits) ? y : withoutZeros(y)), hasOwnZeros(traits) ? at(y.map(() => 0)) : null];
    const f0 = zero && graph.add((form.removesZeros ? zero : f).logDensity, graph.constant(zero.constant / y.length));
    const variables = {
      y: graph.data(y),
      f: f.logDensity,
      f0: f0 ?? f.logDensity,
      logit: parameters[parameters.length - 1],
    };
    const logDensity = parseDensity(graph, zero ? form.logDensity : BESIDE_CONTINUOUS, variables);
    const positive = observationsOn(
      observations,
      Int32Array.from(y.keys()).filter((i) => y[i] !== 0),
    );
    return {
      logDensity: graph.multiply(graph.data(weights.map((weight, i) => weight / (units[i] || 1))), logDensity),
      constant: source.density ? 0 : withWorkspace(() => base.bind(positive).constant),
    };
  };
}

function logZeroProbability(base: Family, eta: number, parameters: Float64Array): number {
  if (!hasOwnZeros(traitsOf(base))) return -Infinity;
  return base.logZeroProbability?.(eta, parameters) ?? logDensityAt(base, 0, eta, parameters);
}

function drawPositive(base: Family, eta: number, parameters: Float64Array, weight: number, random: Random): number {
  if (base.samplePositive) return base.samplePositive(eta, parameters, random);
  const chance = -Math.expm1(logZeroProbability(base, eta, parameters));
  while (chance > RARE || (chance > 0 && traitsOf(base).atoms)) {
    const y = base.sample?.(eta, parameters, weight, random) ?? Number.NaN;
    if (y !== 0) return y;
  }
  let [y, left] = [0, chance * random.uniform()];
  do left -= Math.exp(logDensityAt(base, ++y, eta, parameters));
  while (left > 0 && y < MOST_INVERTED);
  return y;
}

function observeForm(base: Family, form: Form, response: Response, weights: Float64Array | null): Observations {
  const { name, values, rows } = response;
  const takesZeros = hasOwnZeros(traitsOf(base));
  const seen = base.observe(takesZeros ? response : { ...response, values: withoutZeros(values) }, weights);
  const observations = takesZeros ? seen : { ...seen, y: values };
  const zero = observations.y.indexOf(0);
  if (form.hasLogit === zero >= 0) return observations;
  if (form.hasLogit) throw new GlmmError("invalid-response", `"${name}" has no zeros.`, `Use the ${base.name} family.`);
  throw new GlmmError("invalid-response", `"${name}" is 0 in row ${rows[zero] + 1}.`, `Use "hurdle-${base.name}".`);
}

/** The point at zero starts with half of the zeros if the base keeps its own, and otherwise with all of them. */
function startOfForm(base: Family, form: Form, given: Observations): ReturnType<Family["start"]> {
  const observations = withoutPredictors(given);
  const { y, weights } = observations;
  const keepsZeros = !form.removesZeros && hasOwnZeros(traitsOf(base));
  const rest = weights.map((weight, i) => (y[i] !== 0 ? weight : keepsZeros ? weight / 2 : 0));
  const { eta, parameters } = base.start({ ...observations, y: keepsZeros ? y : withoutZeros(y), weights: rest });
  const logit = Math.log((sum(weights) - sum(rest) + 0.25) / (sum(rest) + 0.5));
  return { eta, parameters: startWithSlopes(form.hasLogit ? [...parameters, logit] : parameters, given) };
}

function logitWarnings(base: Family, logits: Float64Array): Warning[] {
  if (logits.every((logit) => logit < -EXTREME_LOGIT)) {
    const message = "There are no more zeros than the counts explain.";
    return [warning("boundary", `${message} The fit is valid, and the ${base.name} family would do as well.`)];
  }
  if (logits.every((logit) => Math.abs(logit) < EXTREME_LOGIT)) return [];
  const message = "The zero part gives some rows a probability of 0 or 1. Merge levels, or simplify zeroFormula.";
  return [warning("separation", message)];
}

/** A family gives one start for each of its parameters, whatever the response. */
function parameterCountOf(base: Family): number {
  if (base.parameterCount !== undefined) return base.parameterCount;
  const y = traitsOf(base).support === "fraction" ? Float64Array.of(0.25, 0.5) : Float64Array.of(1, 2);
  return base.start({ y, weights: y.map(() => 1), levels: null, extra: [] }).parameters.length;
}

function withForm(base: Family, form: Form): Family {
  requireSuitable(base, form);
  const { hasLogit, removesZeros, prefix } = form;
  const [traits, inner] = [traitsOf(base), parameterCountOf(base)];
  const own = inner + Number(hasLogit);
  const density = densityOfForm(base, form);
  const split = (parameters: Float64Array): [Float64Array, number] => [
    requireRowParameters(parameters, own).slice(0, inner),
    hasLogit ? logistic(parameters[inner]) : 0,
  ];
  /** What multiplies each of the base's moments about zero. */
  const shareOf = (eta: number, rest: Float64Array, zero: number): number =>
    (1 - zero) / (removesZeros ? -Math.expm1(logZeroProbability(base, eta, rest)) : 1);
  const mean = (eta: number, parameters: Float64Array): number => {
    const [rest, zero] = split(parameters);
    const share = shareOf(eta, rest, zero);
    // A count that is all but certain to be zero is 1 when it is not.
    return share === Infinity ? 1 - zero : share * base.mean(eta, rest);
  };
  const variance = (eta: number, parameters: Float64Array, weight = 1): number => {
    const [rest, zero] = split(parameters);
    const trials = traits.support === "trials" ? weight : 1;
    const square = Number(base.variance?.(eta, rest, trials)) / trials + base.mean(eta, rest) ** 2;
    return trials * Math.max(0, shareOf(eta, rest, zero) * square - mean(eta, parameters) ** 2);
  };
  const sample = (eta: number, parameters: Float64Array, weight: number, random: Random): number => {
    const [rest, zero] = split(parameters);
    if (hasLogit && random.uniform() < zero) return 0;
    return removesZeros
      ? drawPositive(base, eta, rest, weight, random)
      : Number(base.sample?.(eta, rest, weight, random));
  };
  const { exponential: _, limits = [], atoms = [], ...shared } = traits;
  return {
    name: `${prefix}-${base.name}`,
    link: base.link,
    traits: {
      ...shared,
      law: `${prefix}-${traits.law}`,
      limits: [...limits.map((law) => `${prefix}-${law}`), ...(removesZeros ? [] : [traits.law])],
      ...(hasLogit && !hasOwnZeros(traits) ? { atoms: [0] } : atoms.length > 0 && { atoms }),
      ...(hasLogit ? { hasPoles: true } : { lacksZeros: true }),
    },
    ...(hasLogit && { hasZeroPart: true }),
    parameterCount: own,
    predictable: { ...base.predictable, ...(hasLogit && { zero: inner }) },
    ...(base.dispersed && { dispersed: () => withForm(base.dispersed?.() ?? base, form) }),
    observe(response, weights, columns = []) {
      const observations = observeForm(base, form, response, weights);
      return hasLogit && columns.length > 0
        ? withPredictor(observations, { name: "zero", parameter: inner }, columns)
        : observations;
    },
    start: (observations) => startOfForm(base, form, observations),
    bind: (observations) => bindDensity(density, own, observations),
    describe: (parameters) => ({
      ...base.describe(parameters.subarray(0, inner)),
      ...(hasLogit && { zeroProbability: logistic(parameters[inner]) }),
    }),
    doubts(parameters, observations) {
      const isDispersed = observations.predictors?.some(({ parameter }) => parameter < inner);
      const rest = isDispersed
        ? []
        : (base.doubts?.(parameters.subarray(0, inner), withoutPredictors(observations)) ?? []);
      return [
        ...rest,
        ...(hasLogit ? logitWarnings(base, valuesOfParameter(inner, own, parameters, observations)) : []),
      ];
    },
    mean,
    ...(base.variance && { variance }),
    ...(base.sample && { sample }),
  };
}

/** A zero with some probability, and otherwise a draw from `base`, which may be zero too. */
export function zeroInflated(base: Family): Family {
  return withForm(base, INFLATED);
}

/** A zero with some probability, and otherwise a draw from `base` given that it is not zero. */
export function hurdle(base: Family): Family {
  return withForm(base, HURDLE);
}

/** A count from `base`, given that it is not zero. */
export function truncated(base: Family): Family {
  return withForm(base, TRUNCATED);
}

/** The same as `zeroInflated(poisson(options))`. */
export function zeroInflatedPoisson(options: LinkOptions = {}): Family {
  return zeroInflated(poisson(options));
}

/** The same as `hurdle(poisson(options))`. */
export function hurdlePoisson(options: LinkOptions = {}): Family {
  return hurdle(poisson(options));
}
