// The correlation of neighbouring rows within a group.
import { normalCdf, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { addRowProducts, groupStarts, Matrix, orderByGroup, scaleRows, withWorkspace } from "@glmm-select/linalg";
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

/** Adds left[i] right[j] for each pair (i, j), or for those within one level of `index`. */
function addPairProducts(
  out: Float64Array,
  [first, second]: Pairs,
  left: Float64Array,
  right: Float64Array,
  index?: Int32Array,
): void {
  for (let k = 0; k < out.length; k++) {
    if (!index || index[first[k]] === index[second[k]]) out[k] += left[first[k]] * right[second[k]];
  }
}

/** For pairs of rows, the covariance that fitting takes from their scores: W A H^-1 A'W, and likewise for the coefficients. */
function absorbed({ objective: { system, modes }, inverseRows, projected }: Evidence, pairs: Pairs): Float64Array {
  const result = new Float64Array(pairs[0].length);
  withWorkspace(() => {
    const [left, right] = [Matrix.unset(projected.rows), Matrix.unset(projected.rows)];
    for (const [f, { a, grouping }] of system.factors.entries()) {
      for (let c = 0; c < a.columns; c++) {
        scaleRows(left, modes.weight, inverseRows[f].column(c));
        scaleRows(right, modes.weight, a.column(c));
        addPairProducts(result, pairs, left.values, right.values, grouping.index);
      }
    }
  });
  for (let c = 0; c < projected.columns; c++) {
    const { values } = projected.column(c);
    addPairProducts(result, pairs, values, values);
  }
  return result;
}

/** Likewise for each row with itself. */
function absorbedVariances({ objective: { modes }, variances, projected }: Evidence): Float64Array {
  return withWorkspace(() => {
    const own = Matrix.from(variances);
    scaleRows(own, modes.weight, scaleRows(own, modes.weight, own));
    return addRowProducts(own, 1, projected, projected).toArray();
  });
}

function lagOne(evidence: Evidence, pairs: Pairs): Finding {
  const [earlier, later] = pairs;
  const { modes, problem } = evidence.objective;
  const [s, w] = [modes.score.values, modes.weight.values];
  const [own, shared] = [absorbedVariances(evidence), absorbed(evidence, pairs)];
  // Only under a canonical link is a row's observed weight free of its response.
  const scales = traitsOf(problem.family).exponential?.isCanonical
    ? w
    : new Float64Array(w.length).fill(sum(w) / w.length);
  let [squares, due] = [0, 0];
  for (let k = 0; k < later.length; k++) {
    const i = later[k];
    squares += (s[i] * s[i]) / scales[i];
    due += (w[i] - own[i]) / scales[i];
  }
  const dispersion = squares / due;
  let [total, observed] = [0, 0];
  for (let k = 0; k < earlier.length; k++) {
    const i = earlier[k];
    const j = later[k];
    const term = ((s[i] * s[j]) / dispersion + shared[k]) / Math.sqrt(scales[i] * scales[j]);
    total += term;
    observed += term * term;
  }
  const z = total / Math.sqrt(Math.max(observed, due ** 2 / earlier.length));
  const correlation = earlier.length < LEAST_PAIRS ? Number.NaN : Math.max(-1, Math.min(1, total / due));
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
  const times = new Float64Array(order.length);
  for (let i = 0; i < times.length; i++) times[i] = given ? given.values[design.rows[order[i]]] : order[i];
  const whole = { group: null, grouping: { index: new Int32Array(order.length), levels: 1 } };
  const [worst] = ranked(
    (factors.length === 0 && given ? [whole] : factors).map(({ group, grouping }) => ({
      group,
      ...lagOne(evidence, neighbours(grouping.index, grouping.levels, times)),
    })),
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
