// The correlation of neighbouring rows within a group.

import { normalCdf, take, takeCodes } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import {
  addRowProducts,
  addScaled,
  addScaledRows,
  affine,
  applyElementary,
  combine,
  type Grouping,
  groupStarts,
  inner,
  Matrix,
  orderByGroup,
  Places,
  scaleRows,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { type Evidence, robustAdvice, robustRemedies } from "./evidence.js";
import { type Check, type Finding, ranked, rounded, verdict } from "./verdict.js";

const NOTABLE_CORRELATION = 0.1;
/** The correlation within a pair is the random intercept's. */
const LEAST_SERIES = 3;
const LEAST_PAIRS = 10;

/** When each row of the input was observed. */
export interface Times {
  readonly name: string | null;
  readonly values: ArrayLike<number>;
}

type Pairs = readonly [earlier: Int32Array, later: Int32Array];

function isInOrder(series: Int32Array, times: Float64Array): boolean {
  for (let j = 1; j < series.length; j++) if (!(times[series[j - 1]] < times[series[j]])) return false;
  return true;
}

/** The rows that follow one another within a level. Rows of one time, or of none, have no order. */
function neighbours(index: Int32Array, levels: number, times: Float64Array): Pairs {
  const [rows, starts] = [orderByGroup(index, levels), groupStarts(index, levels)];
  const [earlier, later] = [new Int32Array(rows.length), new Int32Array(rows.length)];
  let count = 0;
  for (let k = 0; k < levels; k++) {
    let series = rows.subarray(starts[k], starts[k + 1]);
    if (!isInOrder(series, times)) {
      series = series.filter((row) => !Number.isNaN(times[row])).sort((a, b) => times[a] - times[b]);
    }
    for (let j = 1; j < series.length && series.length >= LEAST_SERIES; j++) {
      if (times[series[j - 1]] === times[series[j]]) continue;
      earlier[count] = series[j - 1];
      later[count++] = series[j];
    }
  }
  return [earlier.subarray(0, count), later.subarray(0, count)];
}

/** The columns of a matrix on the earlier and on the later row of each pair. */
interface PairedRows {
  readonly count: number;
  earlier(column: Matrix): Matrix;
  later(column: Matrix): Matrix;
}

function pairedRows([first, second]: Pairs): PairedRows {
  const [earlier, later] = [first, second].map((rows) => {
    const places = new Places(rows);
    return (column: Matrix): Matrix => places.gather(Matrix.unset(rows.length), column);
  });
  return { count: first.length, earlier, later };
}

/** For pairs of rows, the covariance that fitting takes from their scores: W A H^-1 A'W, and likewise for the coefficients. */
function absorbed(
  { objective: { system, modes }, inverseRows, projected }: Evidence,
  rows: PairedRows,
  pairs: Pairs,
  own?: Grouping,
): Matrix {
  const result = Matrix.zeros(rows.count);
  const addProducts = (out: Matrix, left: Matrix, right: Matrix): Matrix => {
    for (let c = 0; c < left.columns; c++)
      withWorkspace(() => addScaledRows(out, 1, rows.earlier(left.column(c)), rows.later(right.column(c))));
    return out;
  };
  for (const [f, { a, grouping }] of system.factors.entries()) {
    withWorkspace(() => {
      const products = addProducts(Matrix.zeros(rows.count), inverseRows[f], a);
      if (grouping !== own) keepWithinLevels(products.values, pairs, grouping.index);
      addScaled(result, 1, products);
    });
  }
  withWorkspace(() =>
    scaleRows(result, rows.earlier(modes.weight), scaleRows(result, rows.later(modes.weight), result)),
  );
  return addProducts(result, projected, projected);
}

function keepWithinLevels(values: Float64Array, [first, second]: Pairs, index: Int32Array): void {
  for (let k = 0; k < values.length; k++) if (index[first[k]] !== index[second[k]]) values[k] = 0;
}

/** For each row, its weight less what fitting takes from its score's variance. */
function leftVariances({ objective: { modes }, variances, projected }: Evidence): Matrix {
  const own = Matrix.from(variances);
  scaleRows(own, modes.weight, scaleRows(own, modes.weight, own));
  return combine(own, 1, modes.weight, -1, addRowProducts(own, 1, projected, projected));
}

/** One over the root of each row's weight. Only under a canonical link is that free of its response, so elsewhere their mean stands in. */
function inverseScales({
  objective: {
    modes: { weight },
    problem,
  },
}: Evidence): Matrix {
  if (!traitsOf(problem.family).exponential?.isCanonical)
    return Matrix.filled(weight.rows, Math.sqrt(weight.rows / total(weight)));
  const logs = applyElementary(Matrix.unset(weight.rows), "log", weight);
  return applyElementary(logs, "exp", affine(logs, -0.5, logs));
}

/** What every factor's pairs read of the rows. */
interface RowScores {
  readonly scales: Matrix;
  /** The scores times their scales. */
  readonly standard: Matrix;
  readonly variances: Matrix;
}

function rowScoresOf(evidence: Evidence): RowScores {
  const scales = inverseScales(evidence);
  const standard = scaleRows(Matrix.unset(scales.rows), scales, evidence.objective.modes.score);
  return { scales, standard, variances: leftVariances(evidence) };
}

/** `own` is the factor within whose levels the pairs lie. */
function lagOne(evidence: Evidence, { scales, standard, variances }: RowScores, pairs: Pairs, own?: Grouping): Finding {
  const rows = pairedRows(pairs);
  const [later, laterScales, left] = [standard, scales, variances].map(rows.later);
  const due = inner(laterScales, scaleRows(left, laterScales, left));
  const dispersion = inner(later, later) / due;
  const terms = absorbed(evidence, rows, pairs, own);
  scaleRows(terms, rows.earlier(scales), scaleRows(terms, laterScales, terms));
  addScaledRows(terms, 1 / dispersion, rows.earlier(standard), later);
  const z = total(terms) / Math.sqrt(Math.max(inner(terms, terms), due ** 2 / rows.count));
  const correlation = rows.count < LEAST_PAIRS ? Number.NaN : Math.max(-1, Math.min(1, total(terms) / due));
  return {
    statistic: correlation,
    p: 2 * normalCdf(-Math.abs(z)),
    isLarge: Math.abs(correlation) > NOTABLE_CORRELATION,
  };
}

export function serialCorrelation(evidence: Evidence, given: Times | null): Check | null {
  const { model, design, order, factors } = evidence;
  // Rows that stand for several observations are a table of counts, in no order of time.
  if (evidence.repeats || design.rows.length + design.droppedRows.length > design.rowCount) return null;
  const times = given ? take(given.values, takeCodes(design.rows, order)) : new Float64Array(order);
  const scores = rowScoresOf(evidence);
  const within = (group: string | null, grouping?: Grouping): Finding & { group: string | null } => {
    const pairs = neighbours(grouping?.index ?? new Int32Array(order.length), grouping?.levels ?? 1, times);
    return { group, ...withWorkspace(() => lagOne(evidence, scores, pairs, grouping)) };
  };
  const [worst] = ranked(
    factors.length === 0 && given ? [within(null)] : factors.map(({ group, grouping }) => within(group, grouping)),
  );
  if (!worst) return null;
  const series = `${given?.name ?? "time"} | ${worst.group ?? "group"}`;
  const where = `${worst.group === null ? "" : ` within "${worst.group}"`}, in ${given ? `order of ${given.name ?? "time"}` : "row order"},`;
  const finding = `Neighbouring residuals${where} have a correlation of ${rounded(worst.statistic)}`;
  const { normal } = evidence.objective.problem.family;
  const structures = normal && given?.name && worst.group !== null ? ["ar1", "ou"] : [];
  const remedy = normal
    ? `give residual: "ar1(${series})", or "ou(${series})" for uneven times`
    : `add the random term ou(${series}) or an ar1() term`;
  return verdict(
    "serial-correlation",
    worst,
    `${finding}, which is no clear dependence.`,
    `${finding}, so the standard errors are in doubt. If that is the order of time, ${remedy}.${robustAdvice(model)}`,
    [...structures.map((name) => ({ options: { residual: `${name}(${series})` } })), ...robustRemedies(model)],
  );
}
