// A family from a log-density written as text. Its derivatives are exact, and its dispersion can have a predictor.

import { type Random, type Response, type Warning, warning } from "@glmm-select/core";
import type { Density, Family, Observations } from "./family.js";
import type { Link } from "./links.js";
import { logistic } from "./links.js";
import { requireRowParameters, startWithSlopes, valuesOfParameter } from "./predictors.js";
import { EXP, LOGISTIC } from "./symbolic/elementary.js";
import type { Graph, Node } from "./symbolic/graph.js";
import { type Builder, builderOf, parseDensity } from "./symbolic/parse.js";
import { risingOperation } from "./symbolic/special.js";
import { bindDensity } from "./symbolic/stack.js";
import { type FamilyTraits, standardTraits } from "./traits.js";

/** A parameter's range, and the map onto it from the line on which the optimizer moves. */
export interface Range {
  from(free: number): number;
  to(value: number): number;
  node(graph: Graph, free: Node): Node;
}

export const RANGES = {
  real: { from: (free) => free, to: (value) => value, node: (_, free) => free },
  positive: { from: Math.exp, to: Math.log, node: (graph, free) => graph.call(EXP, free) },
  unit: {
    from: logistic,
    to: (value) => Math.log(value / (1 - value)),
    node: (graph, free) => graph.call(LOGISTIC, free),
  },
} satisfies Record<string, Range>;

export type Named = Readonly<Record<string, number>>;

export interface Law {
  readonly name: string;
  readonly link: Pick<Link, "name"> & Partial<Pick<Link, "text">>;
  readonly traits?: FamilyTraits;
  readonly parameters: Readonly<Record<string, Range>>;
  /** The positive parameter that a dispersion formula predicts. */
  readonly dispersion?: string;
  /** In y, eta, the mean mu, rest = 1 - mu, the parameters and the columns of `data`. rising(y, log theta) is `logRising`. */
  readonly logDensity: string;
  readonly functions?: Readonly<Record<string, Builder>>;
  /** Further columns. `weight` multiplies the log-density, and is by default the prior weight. */
  data?(observations: Observations): Readonly<Record<string, Float64Array>>;
  observe(response: Response, weights: Float64Array | null): Observations;
  start(observations: Observations): { readonly eta: number; readonly parameters: Named };
  /** By default the parameters themselves. */
  describe?(parameters: Named): Named;
  /** Where the law becomes a simpler one: a test of the dispersion or of the parameter named, and what to say. */
  readonly limit?: { readonly parameter?: string; isReached(value: number): boolean; readonly message: string };
  mean(eta: number, parameters: Named): number;
  variance?(eta: number, parameters: Named, weight: number): number;
  logZeroProbability?(eta: number, parameters: Named): number;
  sample?(eta: number, parameters: Named, weight: number, random: Random): number;
}

export function densityOfLaw({ link, parameters: ranges, logDensity, functions, data }: Law): Density {
  return (graph, observations, eta, parameters) => {
    const columns = Object.entries({ y: observations.y, weight: observations.weights, ...data?.(observations) });
    const [mu, rest] = link.text?.map((text) => parseDensity(graph, text, { eta })) ?? [];
    const variables: Record<string, Node> = {
      eta,
      ...(mu && { mu, rest }),
      ...Object.fromEntries(columns.map(([name, values]) => [name, graph.data(values)])),
      ...Object.fromEntries(Object.entries(ranges).map(([name, range], j) => [name, range.node(graph, parameters[j])])),
    };
    const own = parseDensity(graph, logDensity, variables, { rising: builderOf(risingOperation(), 2), ...functions });
    return { logDensity: graph.multiply(variables.weight, own), constant: 0 };
  };
}

export function familyOfLaw(law: Law): Family {
  const { name, link, dispersion, limit, variance, sample, logZeroProbability } = law;
  const [ranges, names] = [Object.values(law.parameters), Object.keys(law.parameters)];
  const named = (free: Float64Array): Named => {
    const result: Record<string, number> = {};
    for (let j = 0; j < names.length; j++) result[names[j]] = ranges[j].from(free[j]);
    return result;
  };
  const ofRow = (free: Float64Array): Named => named(requireRowParameters(free, names.length));
  const density = densityOfLaw(law);
  return {
    name,
    link: link.name,
    traits: law.traits ?? standardTraits(name, link.name),
    ...(dispersion && { predictable: { dispersion: names.indexOf(dispersion) } }),
    density,
    parameterCount: names.length,
    observe: (response, weights) => law.observe(response, weights),
    start(observations) {
      const { eta, parameters } = law.start(observations);
      return {
        eta,
        parameters: startWithSlopes(
          names.map((key, j) => ranges[j].to(parameters[key])),
          observations,
        ),
      };
    },
    bind: (observations) => bindDensity(density, names.length, observations),
    describe: (free) => ({ ...(law.describe?.(named(free)) ?? named(free)) }),
    doubts(free, observations): Warning[] {
      if (!limit) return [];
      const j = names.indexOf(limit.parameter ?? dispersion ?? "");
      const isReached = valuesOfParameter(j, names.length, free, observations).some((value) =>
        limit.isReached(ranges[j].from(value)),
      );
      return isReached ? [warning("boundary", limit.message)] : [];
    },
    mean: (eta, free) => law.mean(eta, ofRow(free)),
    ...(variance && { variance: (eta, free, weight = 1) => variance(eta, ofRow(free), weight) }),
    ...(logZeroProbability && { logZeroProbability: (eta, free) => logZeroProbability(eta, ofRow(free)) }),
    ...(sample && { sample: (eta, free, weight, random) => sample(eta, ofRow(free), weight, random) }),
  };
}

/** A family that has a faster conditional of its own, in the form whose dispersion can have a predictor. */
export function dispersedForm(
  family: Family,
  law: Pick<Law, "link" | "logDensity" | "limit" | "data"> & { readonly dispersion: string },
  /** The family's own parameter at a dispersion. By default its log. */
  parameterAt: (dispersion: number) => number = Math.log,
): Family {
  const { variance, sample, logZeroProbability } = family;
  const own = (named: Named): Float64Array => Float64Array.of(parameterAt(named[law.dispersion]));
  return familyOfLaw({
    ...law,
    name: family.name,
    traits: family.traits,
    parameters: { [law.dispersion]: RANGES.positive },
    observe: family.observe,
    start(observations) {
      const { eta, parameters } = family.start(observations);
      return { eta, parameters: family.describe(Float64Array.from(parameters)) };
    },
    mean: (eta, named) => family.mean(eta, own(named)),
    variance: variance && ((eta, named) => variance(eta, own(named))),
    logZeroProbability: logZeroProbability && ((eta, named) => logZeroProbability(eta, own(named))),
    sample: sample && ((eta, named, weight, random) => sample(eta, own(named), weight, random)),
  });
}
