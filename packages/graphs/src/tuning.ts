// Cross-validation: first lambda by the regressions' squared error, then the threshold by the Gaussian likelihood.
import { createRandom, dot, indices, type Reporter, sum, take } from "@glmm-select/core";
import { apply, at, type Dense } from "@glmm-select/linalg";
import { neighboursOf, regressAll, type SparseColumn } from "./neighbours.js";
import { estimatePrecision } from "./precision.js";
import { correlationOf, scaleOf, standardized } from "./variables.js";

/** Of sqrt(log p / n). */
const MULTIPLES = [16, 8, 4, 2, 1, 0.5, 0.3, 0.1, 0.05, 0.01];
const THRESHOLD_SHARE = 0.75;
/** A score this far above the best, for each variable, ends a walk: the dense end would take nearly all the time. */
const CLEAR_RISE = 0.005;
const TOLERANCE = 1e-6;

export interface Trial {
  readonly value: number;
  /** For each held-out row. Null where some fold's graph was too dense to fit. */
  readonly score: number | null;
}

/** The values that cross-validation tried for a graph, with their scores. Less is better. */
export interface Tuning {
  /** The number of parts into which the rows were split. */
  readonly folds: number;
  /** Scored by the regressions' held-out squared error. Empty if lambda was given. */
  readonly lambda: readonly Trial[];
  /** Scored by the held-out Gaussian deviance. Empty if the threshold was given. */
  readonly threshold: readonly Trial[];
}

interface Fold {
  /** Of the training rows. */
  readonly correlation: Dense;
  /** Standardized as the training rows are. */
  readonly heldOut: Dense;
}

/** The rows are dealt in turn, after a shuffle if there is a seed. */
function foldsOf(columns: readonly Float64Array[], count: number, seed: number | undefined): Fold[] {
  const n = columns[0].length;
  const order = seed === undefined ? indices(n) : createRandom(seed, "folds").permutation(n);
  return indices(count).map((fold) => {
    const [training, heldOut] = [false, true].map((isOut) => {
      const rows = order.filter((_, k) => (k % count === fold) === isOut);
      return columns.map((values) => take(values, rows));
    });
    const scales = training.map(scaleOf);
    return { correlation: correlationOf(training, scales), heldOut: standardized(heldOut, scales) };
  });
}

function squaredError({ heldOut }: Fold, coefficients: readonly SparseColumn[]): number {
  const weights = new Float64Array(heldOut.columns);
  return sum(
    coefficients.map(({ rows, values }, node) => {
      weights.fill(0)[node] = -1;
      for (const [k, j] of rows.entries()) weights[j] = values[k];
      const errors = apply(heldOut, weights);
      return dot(errors, errors);
    }),
  );
}

/** The sum over the held-out rows of x' Omega x - log det Omega. */
function deviance({ correlation, heldOut }: Fold, neighbours: readonly (readonly number[])[]): number {
  const precision = estimatePrecision(correlation, neighbours, { tolerance: TOLERANCE, persists: false });
  if (!precision) return Infinity;
  const column = (j: number): Float64Array => heldOut.values.subarray(j * heldOut.rows, (j + 1) * heldOut.rows);
  const parts = neighbours.map((own, j) =>
    sum([j, ...own].map((k) => at(precision.matrix, k, j) * dot(column(j), column(k)))),
  );
  return sum(parts) - heldOut.rows * precision.logDeterminant;
}

/** From the largest value down. A tie goes to the larger. */
function walk(
  values: readonly number[],
  rise: number,
  scoreOf: (value: number) => number,
): { best: number; trials: Trial[] } {
  const trials: Trial[] = [];
  let [best, least] = [values[0], Infinity];
  for (const value of values) {
    const score = scoreOf(value);
    trials.push({ value, score: score < Infinity ? score : null });
    if (score < least) [best, least] = [value, score];
    if (!(score < least + rise)) break;
  }
  return { best, trials };
}

export function crossValidate(
  columns: readonly Float64Array[],
  given: { readonly lambda?: number; readonly threshold?: number; readonly folds: number; readonly seed?: number },
  report: Reporter,
): { lambda: number; threshold: number; tuning: Tuning } {
  const [n, p] = [columns[0].length, columns.length];
  const grid = MULTIPLES.map((multiple) => multiple * Math.sqrt(Math.log(p) / n));
  const folds = foldsOf(columns, given.folds, given.seed);
  const fits = new Map<number, SparseColumn[][]>();
  let done = 0;
  const regressions = (lambda: number): SparseColumn[][] => {
    const starts = [...fits.values()].at(-1);
    const own = folds.map(({ correlation }, f) => {
      report("lambda", done++);
      return regressAll(correlation, lambda, TOLERANCE, starts?.[f]);
    });
    fits.set(lambda, own);
    return own;
  };
  const choose = (
    value: number | undefined,
    values: number[],
    scoreOf: (value: number) => number,
  ): ReturnType<typeof walk> =>
    value === undefined ? walk(values, CLEAR_RISE * p, scoreOf) : { best: value, trials: [] };

  const lambda = choose(
    given.lambda,
    grid,
    (value) => sum(regressions(value).map((own, f) => squaredError(folds[f], own))) / n,
  );
  const coefficients = fits.get(lambda.best) ?? regressions(lambda.best);
  const threshold = choose(
    given.threshold,
    grid.map((value) => THRESHOLD_SHARE * value),
    (value) => {
      let total = 0;
      for (let f = 0; f < folds.length && total < Infinity; f++) {
        report("threshold", done++);
        total += deviance(folds[f], neighboursOf(coefficients[f], value));
      }
      return total / n;
    },
  );
  return {
    lambda: lambda.best,
    threshold: threshold.best,
    tuning: { folds: folds.length, lambda: lambda.trials, threshold: threshold.trials },
  };
}
