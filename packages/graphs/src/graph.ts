import {
  checkNumber,
  checkOptions,
  createReporter,
  GlmmError,
  type OptionsOf,
  refuseValue,
  sum,
  type Warning,
  warning,
} from "@glmm-select/core";
import type { Data } from "@glmm-select/formula";
import { at, Cholesky, type Dense, dense, toRows } from "@glmm-select/linalg";
import { neighboursOf, regressAll } from "./neighbours.js";
import { GRAPH_OPTIONS } from "./options.js";
import { estimatePrecision } from "./precision.js";
import { crossValidate, type Tuning } from "./tuning.js";
import { correlationOf, readVariables, refuseTwins, scaleOf } from "./variables.js";

/** The options of `selectGraph`. */
export interface GraphOptions extends OptionsOf<typeof GRAPH_OPTIONS> {}

/** Two variables that depend on each other given all the rest. An edge has no direction. */
export interface Edge {
  /** The one that comes first in `variables`. */
  readonly from: string;
  /** The one that comes later. */
  readonly to: string;
  /** Their correlation given all the other variables. */
  readonly partialCorrelation: number;
}

/** Plain JSON. Two variables that no edge joins are independent given the others. */
export interface Graph {
  /** The columns used, in the order of the matrices' rows. */
  readonly variables: readonly string[];
  /** The number of complete rows, which are those used. */
  readonly nobs: number;
  /** The positions in the input, from 0, of the rows left out for a missing value. */
  readonly droppedRows: readonly number[];
  /** The lasso's penalty on glmnet's scale, as given or as cross-validated. */
  readonly lambda: number;
  /** The size that a standardized lasso coefficient had to exceed to make an edge. */
  readonly threshold: number;
  /** Each joined pair, once. */
  readonly edges: readonly Edge[];
  /** The inverse of `covariance`, with zeros where there is no edge. */
  readonly precision: readonly (readonly number[])[];
  /** The maximum-likelihood estimate under the graph, in the units of the data. */
  readonly covariance: readonly (readonly number[])[];
  /** With the divisor `nobs`. */
  readonly sd: readonly number[];
  /** Of the precision of the standardized variables. */
  readonly logDeterminant: number;
  /** The lasso coefficients that were not zero, before the threshold. */
  readonly coefficientCount: number;
  /** Null where lambda and threshold were both given. */
  readonly tuning: Tuning | null;
  /** Coded doubts about this result. */
  readonly warnings: readonly Warning[];
}

function checkFolds({ lambda, threshold, folds }: GraphOptions, rows: number): void {
  if (folds === undefined) return;
  checkNumber("folds", folds, { least: 2, most: rows, isWhole: true });
  if (lambda !== undefined && threshold !== undefined)
    refuseValue("folds", folds, "Leave it out: nothing is left to cross-validate.");
}

function tuningDoubts(tuning: Tuning | null, threshold: number): Warning[] {
  const [before, last] = tuning?.threshold.slice(-2) ?? [];
  if (last?.score !== null || before.value !== threshold) return [];
  const message =
    "The next lower threshold gave a singular covariance, so edges may be missing. Check for columns that others determine, such as a total.";
  return [warning("weakly-identified", message)];
}

/** Gelato (Zhou et al., 2011): a sparse graph by lasso and thresholding, and the maximum-likelihood covariance on it. */
export function selectGraph(data: Data, options: GraphOptions = {}): Graph {
  checkOptions("selectGraph", options, GRAPH_OPTIONS);
  const { names, columns, droppedRows, warnings } = readVariables(data, options.columns);
  const [nobs, p] = [columns[0].length, columns.length];
  checkFolds(options, nobs);
  const scales = columns.map(scaleOf);
  const correlation = correlationOf(columns, scales);
  refuseTwins(correlation, names);
  const report = createReporter(options);
  const { lambda, threshold, tuning } =
    options.lambda === undefined || options.threshold === undefined
      ? crossValidate(columns, { ...options, folds: options.folds ?? Math.min(10, nobs) }, report)
      : { lambda: options.lambda, threshold: options.threshold, tuning: null };

  const coefficients = regressAll(correlation, lambda, 1e-9, undefined, (node) => report("regressions", node, p));
  const neighbours = neighboursOf(coefficients, threshold);
  const onSweep = (sweep: number): void => report("covariance", sweep);
  const found = estimatePrecision(correlation, neighbours, { tolerance: 1e-9, persists: true, onSweep });
  if (!found) {
    const cause = `No covariance fits the graph of ${sum(neighbours.map(({ length }) => length)) / 2} edges on ${nobs} rows.`;
    throw new GlmmError(
      "too-many-terms",
      cause,
      "Raise the threshold or lambda, and remove columns that repeat others.",
    );
  }
  const { matrix, logDeterminant } = found;
  const sd = scales.map((scale) => scale.sd);
  const inUnits = (own: Dense, units: readonly number[]): number[][] =>
    toRows(dense(p, p, (i, j) => at(own, i, j) * (units[i] * units[j])));
  const edgeOf = (i: number, j: number): Edge => ({
    from: names[i],
    to: names[j],
    partialCorrelation: -at(matrix, i, j) / Math.sqrt(at(matrix, i, i) * at(matrix, j, j)),
  });
  return {
    variables: names,
    nobs,
    droppedRows,
    lambda,
    threshold,
    edges: neighbours.flatMap((own, i) => own.filter((j) => j > i).map((j) => edgeOf(i, j))),
    precision: inUnits(
      matrix,
      sd.map((own) => 1 / own),
    ),
    covariance: inUnits(new Cholesky(matrix).inverse(), sd),
    sd,
    logDeterminant,
    coefficientCount: sum(coefficients.map(({ rows }) => rows.length)),
    tuning,
    warnings: [...warnings, ...tuningDoubts(tuning, threshold)],
  };
}
