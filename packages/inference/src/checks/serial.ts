// The correlation of neighbouring rows within a group.
import { indices, normalCdf, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import { groupStarts, orderByGroup } from "@glmm-select/linalg";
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

/** The rows that follow one another within a level, as two lists. Rows of one time, or of none, have no order. */
function neighbours(index: Int32Array, levels: number, times: Float64Array): [number[], number[]] {
  const [rows, starts] = [orderByGroup(index, levels), groupStarts(index, levels)];
  const [earlier, later]: number[][] = [[], []];
  for (let k = 0; k < levels; k++) {
    let series = rows.subarray(starts[k], starts[k + 1]);
    if (!series.every((row, j) => j === 0 || times[series[j - 1]] < times[row])) {
      series = series.filter((row) => !Number.isNaN(times[row])).sort((a, b) => times[a] - times[b]);
    }
    for (let j = 1; j < series.length && series.length >= LEAST_SERIES; j++) {
      if (times[series[j - 1]] === times[series[j]]) continue;
      earlier.push(series[j - 1]);
      later.push(series[j]);
    }
  }
  return [earlier, later];
}

/** For pairs of rows, the covariance that fitting takes from their scores: W A H^-1 A'W, and likewise for the coefficients. */
function absorbed(
  { objective, inverseRows, projected }: Evidence,
  first: readonly number[],
  second: readonly number[],
): Float64Array {
  const [result, w] = [new Float64Array(first.length), objective.modes.weight.values];
  for (const [f, { a, grouping }] of objective.system.factors.entries()) {
    for (let c = 0; c < a.columns; c++) {
      const [left, right, { index }] = [inverseRows[f].column(c).values, a.column(c).values, grouping];
      for (let k = 0; k < first.length; k++) {
        const i = first[k];
        const j = second[k];
        if (index[i] === index[j]) result[k] += w[i] * w[j] * left[i] * right[j];
      }
    }
  }
  for (let c = 0; c < projected.columns; c++) {
    const { values } = projected.column(c);
    for (let k = 0; k < first.length; k++) result[k] += values[first[k]] * values[second[k]];
  }
  return result;
}

function lagOne(evidence: Evidence, [earlier, later]: [number[], number[]]): Finding {
  const { modes, problem } = evidence.objective;
  const [s, w] = [modes.score.values, modes.weight.values];
  const all = indices(s.length);
  const [own, shared] = [absorbed(evidence, all, all), absorbed(evidence, earlier, later)];
  // Only under a canonical link is a row's observed weight free of its response.
  const scales = traitsOf(problem.family).exponential?.isCanonical
    ? w
    : new Float64Array(w.length).fill(sum(w) / w.length);
  let [squares, due] = [0, 0];
  for (const i of later) {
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
