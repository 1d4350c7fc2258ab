// Families whose rows share one outcome. `Observations.extra[0]` holds each row's set, counted from 0.

import { GlmmError, logGamma, type Response, refuseUnknownOptions } from "@glmm-select/core";
import { groupStarts, type Matrix, orderByGroup } from "@glmm-select/linalg";
import type { Conditional, Family, Observations } from "./family.js";
import { chooseLink, type LinkOptions, logistic } from "./links.js";
import { COUNTS, categoriesOf, refuseConstant, requireExtra, requireSupport, type Support } from "./observations.js";
import { oneOf, type Scratch, type SetLaw, severalOf } from "./set-laws.js";
import { standardTraits } from "./traits.js";

const CASES: Support = { contains: (y) => y === 0 || y === 1, description: "1 for a case and 0 for a control" };
/** Rows times cases, which is what one stratum costs in time and in memory. */
const LARGEST_STRATUM = 4e6;

/** The law of a set with so many cases. */
type LawOf = (cases: number, scratch?: Scratch) => SetLaw;

/** The sum of `values` within each set. */
function setTotals(sets: Float64Array, values: Float64Array): Float64Array {
  const totals = new Float64Array(sets.reduce((most, set) => Math.max(most, set), 0) + 1);
  for (let i = 0; i < sets.length; i++) totals[sets[i]] += values[i];
  return totals;
}

/** The column w holds each row's `p` times the weight of its set. */
function bindSets({ y, weights, extra: [sets] }: Observations, lawOf: LawOf, constant: number): Conditional {
  const scratch = { table: new Float64Array(0) };
  const laws = Array.from(setTotals(sets, y), (cases) => lawOf(cases, scratch));
  const index = Int32Array.from(sets);
  const [starts, members] = [groupStarts(index, laws.length), orderByGroup(index, laws.length)];
  const largest = laws.reduce((most, _, s) => Math.max(most, starts[s + 1] - starts[s]), 0);
  const [p, left, right, result] = [0, 1, 2, 3].map(() => new Float64Array(largest));
  const rows = y.length;

  const gather = (into: Float64Array, from: Float64Array, offset: number, first: number, n: number): Float64Array => {
    for (let r = 0; r < n; r++) into[r] = from[offset + members[first + r]];
    return into;
  };
  /** Visits each column within each set, with the set's `p` in place. */
  const eachColumn = (
    { values: w }: Matrix,
    columns: number,
    visit: (law: SetLaw, offset: number, first: number, n: number, weight: number) => void,
  ): void => {
    for (let s = 0; s < laws.length; s++) {
      const first = starts[s];
      const n = starts[s + 1] - first;
      const weight = n > 0 ? weights[members[first]] : 0;
      if (weight === 0) continue;
      for (let r = 0; r < n; r++) p[r] = w[members[first + r]] / weight;
      for (let j = 0; j < columns; j++) visit(laws[s], j * rows, first, n, weight);
    }
  };

  return {
    constant,
    evaluate(terms, { values: eta }) {
      const out = terms.clear().values;
      for (let s = 0; s < laws.length; s++) {
        const first = starts[s];
        const n = starts[s + 1] - first;
        if (n === 0) continue;
        const weight = weights[members[first]];
        const value = laws[s].settle(p, result, gather(left, eta, 0, first, n), gather(right, y, 0, first, n), n);
        out[members[first]] = weight * value;
        for (let r = 0; r < n; r++) {
          out[rows + members[first + r]] = weight * (right[r] - result[r]);
          out[2 * rows + members[first + r]] = weight * p[r];
        }
      }
    },
    coupling: {
      weigh(out, w, v) {
        const [to, from] = [out.values, v.values];
        eachColumn(w, v.columns, (law, offset, first, n, weight) => {
          law.covariance(result, p, gather(left, from, offset, first, n), n);
          for (let r = 0; r < n; r++) to[offset + members[first + r]] = weight * result[r];
        });
        return out;
      },
      addSkew(out, alpha, w, a, b) {
        const [to, fromA, fromB] = [out.values, a.values, b.values];
        eachColumn(w, a.columns, (law, offset, first, n, weight) => {
          law.skew(result, p, gather(left, fromA, offset, first, n), gather(right, fromB, offset, first, n), n);
          for (let r = 0; r < n; r++) to[members[first + r]] += alpha * weight * result[r];
        });
        return out;
      },
    },
  };
}

function setFamily(name: string, options: LinkOptions, lawOf: LawOf): Omit<Family, "observe" | "bind"> {
  refuseUnknownOptions(`The ${name} family`, options, ["link"]);
  const settle = (eta: Float64Array, cases: number): { p: Float64Array; mean: Float64Array } => {
    const [p, mean] = [eta.slice(), eta.slice()];
    lawOf(cases).settle(p, mean, eta, new Float64Array(eta.length), eta.length);
    return { p, mean };
  };
  return {
    name,
    link: chooseLink(name, options.link, ["logit"]).name,
    traits: standardTraits(name, "logit"),
    start: () => ({ eta: 0, parameters: [] }),
    describe: () => ({}),
    mean: logistic,
    setMeans: (eta, cases) => settle(eta, cases).mean,
    sampleSet: (eta, cases, random) => lawOf(cases).draw(settle(eta, cases).p, random),
  };
}

/** The weighted logs of the multinomial coefficients. */
function logArrangements({ y, weights, extra: [sets, totals] }: Observations): number {
  const shares = setTotals(sets, y);
  const isSeen = new Uint8Array(shares.length);
  let result = 0;
  for (let i = 0; i < y.length; i++) {
    if (totals[i] === 1) continue;
    const logFactorial = (share: number): number => logGamma(Math.round(share * totals[i]) + 1);
    const once = isSeen[sets[i]] ? 0 : logFactorial(1) - logFactorial(1 - shares[sets[i]]);
    result += (weights[i] / totals[i]) * (once - logFactorial(y[i]));
    isSeen[sets[i]] = 1;
  }
  return result;
}

/**
 * Unordered categories, each with its own predictor for the log odds against the first. An observation is a row for
 * each of the other categories, whose response is that category's count and the total.
 */
export function multinomial(options: LinkOptions = {}): Family {
  const law = oneOf(true);
  return {
    ...setFamily("multinomial", options, () => law),
    sets: "categories",
    observe({ values, columns, levels }, weights, extra) {
      const [sets] = requireExtra("multinomial", extra);
      const totals = columns?.[1] ?? values.map(() => 1);
      return {
        y: values.map((count, i) => count / totals[i]),
        weights: weights ? totals.map((total, i) => total * weights[i]) : totals,
        levels,
        extra: [sets, totals],
      };
    },
    bind: (observations) => bindSets(observations, () => law, logArrangements(observations)),
  };
}

/** A multinomial response as a column of counts for each category. `names` label the columns of a cbind(). @internal */
export function categoryCounts(
  response: Response,
  names: readonly string[],
): { labels: readonly string[]; counts: readonly Float64Array[] } {
  const { columns, name, rows } = response;
  if (!columns) {
    const { codes, levels } = categoriesOf(response);
    return { labels: levels, counts: levels.map((_, category) => codes.map((code) => Number(code === category))) };
  }
  for (const column of columns) requireSupport("multinomial", response, column, COUNTS);
  const empty = rows.find((_, i) => columns.every((column) => column[i] === 0));
  if (empty !== undefined) {
    throw new GlmmError("invalid-response", `"${name}" is all zeros in row ${empty + 1}.`, "Remove that row.");
  }
  const isNamed = new Set(names).size === columns.length;
  return { labels: isNamed ? names : columns.map((_, category) => String(category + 1)), counts: columns };
}

function observeStrata(response: Response, prior: Float64Array | null, extra?: readonly Float64Array[]): Observations {
  const { name, values, levels, columns, rows } = response;
  const [sets] = requireExtra("conditional-logit", extra);
  if (columns || (levels && levels.length > 2)) {
    const hint = "Give 1 for a case and 0 for a control, and any counts as frequencies.";
    throw new GlmmError("invalid-response", `The response "${name}" is not one column of two values.`, hint);
  }
  requireSupport("conditional-logit", response, values, CASES);
  if (values.every((y) => y === values[0])) refuseConstant(response);
  const ones = values.map(() => 1);
  const weights = prior ?? ones;
  const [sizes, cases, weightSums] = [ones, values, weights].map((column) => setTotals(sets, column));
  for (const [i, set] of sets.entries()) {
    if (Math.abs(weights[i] * sizes[set] - weightSums[set]) > 1e-9 * weightSums[set]) {
      const cause = `The weights differ within the stratum of row ${rows[i] + 1}.`;
      throw new GlmmError("invalid-value", cause, "A weight belongs to a whole stratum. Give counts as frequencies.");
    }
    if (sizes[set] * cases[set] > LARGEST_STRATUM) {
      const cause = `The stratum of row ${rows[i] + 1} has ${cases[set]} cases among ${sizes[set]} rows.`;
      throw new GlmmError("too-large", cause, "With strata this large, use the binomial family and a term for them.");
    }
  }
  return { y: values, weights, levels, extra: [sets] };
}

/** Cases and controls in matched sets, given the number of cases in each. A weight multiplies its set's log-density. */
export function conditionalLogit(options: LinkOptions = {}): Family {
  const single = oneOf(false);
  const lawOf: LawOf = (cases, scratch) => (cases === 1 ? single : severalOf(cases, scratch));
  return {
    ...setFamily("conditional-logit", options, lawOf),
    sets: "strata",
    observe: observeStrata,
    bind: (observations) => bindSets(observations, lawOf, 0),
  };
}
