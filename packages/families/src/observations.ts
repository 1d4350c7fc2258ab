import { areAll, dot, GlmmError, listNames, type Response, sum, take } from "@glmm-select/core";
import type { Family, Observations } from "./family.js";
import { traitsOf } from "./traits.js";

export interface Support {
  readonly contains: (y: number) => boolean;
  /** Completes "The family needs ...". */
  readonly description: string;
}

export const COUNTS: Support = { contains: (y) => Number.isInteger(y) && y >= 0, description: "whole counts from 0" };
export const REALS: Support = { contains: Number.isFinite, description: "finite numbers" };

export const POSITIVE: Support = { contains: (y) => y > 0 && y < Infinity, description: "numbers above 0" };
export const FRACTIONS: Support = { contains: (y) => y > 0 && y < 1, description: "numbers strictly between 0 and 1" };
export const SUPPORTS = { real: REALS, positive: POSITIVE, fraction: FRACTIONS, count: COUNTS };

const MOST_CATEGORIES = 200;

/** Names the families that take every one of `values`. */
export function suggestFamily(values: Float64Array): string {
  const all = (test: (y: number) => boolean): boolean => values.every(test);
  if (all(COUNTS.contains)) return 'For counts, use "poisson" or "negative-binomial".';
  if (all((y) => y > 0 && y < 1)) return 'For fractions, use "beta".';
  if (all((y) => y >= 0 && y <= 1)) return 'For fractions that reach 0 or 1, use "ordered-beta".';
  if (all((y) => y > 0)) return 'For positive numbers, use "gamma" or "lognormal".';
  return all((y) => y >= 0)
    ? 'For positive numbers and zeros, use "tweedie" or "hurdle-gamma".'
    : 'For any numbers, use "gaussian" or "student-t".';
}

export function requireSupport(family: string, response: Response, values: Float64Array, support: Support): void {
  for (let i = 0; i < values.length; i++) {
    if (support.contains(values[i])) continue;
    const cause = `"${response.name}" is ${values[i]} in row ${response.rows[i] + 1}.`;
    throw new GlmmError(
      "invalid-response",
      cause,
      `The ${family} family needs ${support.description}. ${suggestFamily(values)}`,
    );
  }
}

export function refuseConstant(response: Response): never {
  const cause = `The response "${response.name}" is the same in every row.`;
  throw new GlmmError("constant-response", cause, "There is nothing to model: check the column and any row filter.");
}

/** The observations of a family whose response is one column of numbers. */
export function observeNumbers(
  family: string,
  response: Response,
  weights: Float64Array | null,
  support: Support,
): Observations {
  const { name, values, levels, columns } = response;
  if (columns) {
    const cause = `The ${family} family takes one response column, and "${name}" has ${columns.length}.`;
    throw new GlmmError(
      "invalid-response",
      cause,
      'For successes and failures use "binomial", and for Surv(time, status) "piecewise-exponential".',
    );
  }
  if (levels && levels.join() !== "FALSE,TRUE") {
    const text = levels.filter((level) => Number.isNaN(Number(level)));
    const cause = `The response "${name}" is not numeric: it holds ${listNames(text.length > 0 ? text : levels)}.`;
    throw new GlmmError(
      "invalid-response",
      cause,
      `The ${family} family needs numbers. Mend those cells, or change it.`,
    );
  }
  requireSupport(family, response, values, support);
  if (values.every((y) => y === values[0])) refuseConstant(response);
  return { y: values, weights: weights ?? new Float64Array(values.length).fill(1), levels: null, extra: [] };
}

/** A caller that does not pass a family its further columns would fit another model. */
export function requireExtra(family: string, extra: readonly Float64Array[] | undefined): readonly Float64Array[] {
  if (extra && extra.length > 0) return extra;
  throw new GlmmError("unsupported", `This method does not work with the ${family} family.`, "Use another family.");
}

export function weightedMean({ y, weights }: Observations): number {
  return dot(y, weights) / sum(weights);
}

/** @internal */
export function weightedVariance(observations: Observations): number {
  const { y, weights } = observations;
  const mean = weightedMean(observations);
  return y.reduce((total, value, i) => total + weights[i] * (value - mean) ** 2, 0) / sum(weights);
}

/** A response as positions among its labels. Numbers are labels too, in numeric order. */
export function categoriesOf(response: Response): { codes: Float64Array; levels: readonly string[] } {
  const { values, levels } = response;
  const distinct = Float64Array.from(new Set(values)).sort();
  if (distinct.length < 2) refuseConstant(response);
  if (distinct.length > MOST_CATEGORIES) {
    const cause = `The response "${response.name}" has ${distinct.length} categories.`;
    throw new GlmmError("invalid-response", cause, `Merge them into at most ${MOST_CATEGORIES}, or change the family.`);
  }
  const positions = new Map(Array.from(distinct, (value, position) => [value, position]));
  return {
    codes: values.map((value) => positions.get(value) ?? 0),
    levels: Array.from(distinct, (value) => levels?.[value] ?? String(value)),
  };
}

/** The observations of `rows`, in that order. @internal */
export function observationsOn({ y, weights, extra, ...rest }: Observations, rows: Int32Array): Observations {
  return {
    ...rest,
    y: take(y, rows),
    weights: areAll(weights, 1) ? new Float64Array(rows.length).fill(1) : take(weights, rows),
    extra: extra.map((column) => take(column, rows)),
  };
}

/** The further columns of a response, by what they hold. */
export interface NamedColumns {
  /** For counted successes that also have prior weights: the trials alone. */
  readonly trials?: Float64Array;
  /** For unordered categories: the observations that each row stands for. */
  readonly totals?: Float64Array;
  /** For times to an event, whose `y` says whether the event was seen. */
  readonly times?: Float64Array;
}

/** @internal */
export function namedColumns(family: Family, { extra, predictors }: Observations): NamedColumns {
  if (family.sets === "categories") return { totals: extra[1] };
  if (family.hazard) return { times: extra[0] };
  const hasOwn = predictors ? predictors[0].first > 0 : !family.hasZeroPart;
  return traitsOf(family).support === "trials" && hasOwn ? { trials: extra[0] } : {};
}
