import { GlmmError, indices, normalCdf, type Response, refuseUnknownOptions, sum } from "@glmm-select/core";
import type { Conditional, Family, Observations } from "./family.js";
import { chooseLink, type Link, type LinkOptions, logistic, writeFour } from "./links.js";
import { categoriesOf } from "./observations.js";
import { rowwise } from "./rowwise.js";
import { standardTraits } from "./traits.js";

/** One minus each link's distribution function, accurate where that is near 1. */
const UPPER_TAILS: Readonly<Record<string, (x: number) => number>> = {
  logit: (x) => logistic(-x),
  probit: (x) => normalCdf(-x),
  cloglog: (x) => Math.exp(-Math.exp(x)),
};

/** The parameters are the logs of the gaps between thresholds, so that no step can disorder them. */
function thresholds(parameters: Float64Array): Float64Array {
  const result = new Float64Array(parameters.length + 1);
  for (let j = 0; j < parameters.length; j++) result[j + 1] = result[j] + Math.exp(parameters[j]);
  return result;
}

function observe(response: Response, weights: Float64Array | null): Observations {
  if (response.columns) {
    const cause = `The ordinal family takes one response column, and "${response.name}" has ${response.columns.length}.`;
    throw new GlmmError("invalid-response", cause, "Give a row to each category, and its count as frequencies.");
  }
  const { codes, levels } = categoriesOf(response);
  return { y: codes, weights: weights ?? new Float64Array(codes.length).fill(1), levels, extra: [] };
}

function bind({ y, weights }: Observations, link: Link): Conditional {
  const upperTail = UPPER_TAILS[link.name];
  const [above, below] = [new Float64Array(4), new Float64Array(4)];
  let cuts: Float64Array = new Float64Array(0);
  /** The row's probability P. Leaves the derivatives of the distribution function at its two cuts, over P. */
  const locate = (i: number, eta: number): number => {
    const category = y[i];
    const high = category < cuts.length ? cuts[category] - eta : Infinity;
    const low = category > 0 ? cuts[category - 1] - eta : -Infinity;
    if (high < Infinity) link.expand(above, high);
    else writeFour(above, 1, 0, 0, 0);
    if (low > -Infinity) link.expand(below, low);
    else writeFour(below, 0, 0, 0, 0);
    const probability = below[0] > 0.99 ? upperTail(low) - upperTail(high) : above[0] - below[0];
    for (let k = 1; k < 4; k++) {
      above[k] /= probability;
      below[k] /= probability;
    }
    return probability;
  };
  return rowwise(
    {
      prepare(parameters) {
        cuts = thresholds(parameters);
      },
      expand(out, i, eta) {
        const w = weights[i];
        const value = w * Math.log(locate(i, eta));
        const first = above[1] - below[1];
        const second = above[2] - below[2];
        const third = above[3] - below[3] - 3 * first * second + 2 * first * first * first;
        writeFour(out, value, -w * first, w * (second - first * first), -w * third);
      },
      differentiate(out, i, eta) {
        locate(i, eta);
        const first = above[1] - below[1];
        const second = above[2] - below[2];
        // Gap j lies below the thresholds from j + 1 on: it moves both of a row's cuts, the upper alone, or neither.
        for (let j = 0; j + 1 < cuts.length; j++) {
          const w = j < y[i] ? weights[i] * (cuts[j + 1] - cuts[j]) : 0;
          const both = Number(j + 1 < y[i]);
          const slope = above[1] - both * below[1];
          const bend = above[2] - both * below[2] - first * slope;
          out[3 * j] = w * slope;
          out[3 * j + 1] = -w * bend;
          out[3 * j + 2] = w * (above[3] - both * below[3] - second * slope - 2 * first * bend);
        }
      },
    },
    0,
  );
}

/** Ordered categories with P(y <= j) = F(threshold j - eta). A weight multiplies its row's log-density. */
export function ordinal(options: LinkOptions = {}): Family {
  refuseUnknownOptions("The ordinal family", options, ["link"]);
  const link = chooseLink("ordinal", options.link, ["logit", "probit", "cloglog"]);
  const upperTail = UPPER_TAILS[link.name];
  const probabilities = (eta: number, parameters: Float64Array): number[] => {
    const cuts = [-Infinity, ...thresholds(parameters).map((cut) => cut - eta), Infinity];
    return cuts
      .slice(1)
      .map((high, j) => (cuts[j] > 0 ? upperTail(cuts[j]) - upperTail(high) : link.mean(high) - link.mean(cuts[j])));
  };
  const moment = (eta: number, parameters: Float64Array, power: number): number =>
    sum(probabilities(eta, parameters).map((p, j) => p * j ** power));
  return {
    name: "ordinal",
    link: link.name,
    traits: standardTraits("ordinal", link.name),
    observe,
    start({ y, weights, levels }) {
      const counts = new Float64Array(levels?.length ?? 0).fill(1e-3);
      for (let i = 0; i < y.length; i++) counts[y[i]] += weights[i];
      const cuts = indices(counts.length - 1).map((j) => link.predictor(sum(counts.subarray(0, j + 1)) / sum(counts)));
      return { eta: -cuts[0], parameters: cuts.slice(1).map((cut, j) => Math.log(cut - cuts[j])) };
    },
    bind: (observations) => bind(observations, link),
    describe: () => ({}),
    thresholds,
    probabilities,
    mean: (eta, parameters) => moment(eta, parameters, 1),
    variance: (eta, parameters) => moment(eta, parameters, 2) - moment(eta, parameters, 1) ** 2,
    sample(eta, parameters, _weight, random) {
      const latent = eta + link.predictor(random.uniform());
      return thresholds(parameters).filter((cut) => cut < latent).length;
    },
  };
}
