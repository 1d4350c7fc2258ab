// How much the data hold on each fixed term.
import { sum } from "@glmm-select/core";
import type { Information, TermInformation } from "@glmm-select/criteria";
import { namedColumns, traitsOf } from "@glmm-select/families";
import { type Grouping, inner, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";
import { isHashed, type Rows } from "@glmm-select/model";
import { FIXED, type Space } from "./space.js";

/** For counted outcomes, the observations that each row stands for. Null where each is one. */
export function trialsOf({ response: { family, observations } }: Rows): Float64Array | null {
  const { trials, totals } = namedColumns(family, observations);
  return trials ?? totals ?? (traitsOf(family).support === "trials" ? observations.weights : null);
}

/** The N of the criterion. */
export function sampleSizeOf(rows: Rows): number {
  const { family, observations } = rows.response;
  const trials = trialsOf(rows);
  return traitsOf(family).sampleSize?.(observations) ?? (trials ? (sum(trials) * rows.nobs) / rows.count : rows.nobs);
}

/** The candidates' grouping factors, each once. Hashed tokens are none. */
export function groupingsOf({ blocks }: Space): Grouping[] {
  return [...new Set(blocks.flatMap(({ design, grouping }) => (isHashed(design) ? [] : [grouping])))];
}

/** For each grouping, the share of the columns' variance that lies within its levels. */
function withinShares(space: Space, groupings: readonly Grouping[], columns: readonly number[]): number[] {
  const { rows, design, fixed } = space;
  return withWorkspace(() => {
    const [ones, trials] = [Matrix.filled(rows.count, 1), trialsOf(rows)];
    const [weights, scratch] = trials ? [Matrix.from(trials), Matrix.zeros(rows.count)] : [ones, ones];
    return groupings.map((grouping) => {
      const sizes = grouping.sum(Matrix.zeros(grouping.levels), ones, weights).values;
      const sums = Matrix.zeros(grouping.levels);
      let [within, whole] = [0, 0];
      for (const column of columns) {
        const x = fixed.columns.column(column);
        const weighted = trials ? scaleRows(scratch, weights, x) : x;
        const squares = inner(weighted, x);
        const { values } = grouping.sum(sums, ones, weighted);
        within += squares - values.reduce((between, value, k) => between + (value * value) / (sizes[k] || 1), 0);
        whole += squares - sum(values) ** 2 / sum(sizes);
      }
      // A column of a multinomial design is zero but in its own category's rows, whatever its covariate does.
      return whole > 0 && !design.predictors ? Math.max(0, within / whole) : 1;
    });
  });
}

/** The information of any model's members. Each term is measured when it is first asked for. */
export function createInformation(space: Space): (members: readonly number[]) => Information {
  const { candidates, rows, inflation } = space;
  const [sampleSize, groupings] = [sampleSizeOf(rows), groupingsOf(space)];
  const known = new Map<number, TermInformation>();

  const measure = (id: number): TermInformation => {
    const { columns } = candidates[id];
    const sizes = withinShares(space, groupings, columns).map((share, factor) => {
      const groups = Math.min(groupings[factor].levels, sampleSize);
      return { factor, groups, size: groups + (sampleSize - groups) * share };
    });
    // Its rows then say less about it than its groups do.
    const [level = null] = sizes
      .filter(({ groups, size }) => size < 2 * groups && 2 * groups <= sampleSize)
      .sort((a, b) => a.groups - b.groups);
    return {
      columns: columns.length,
      sampleSize: Math.min(sampleSize, ...sizes.map(({ size }) => size)),
      level,
      inflation: inflation?.terms.get(id) ?? 1,
    };
  };

  return (members) => ({
    sampleSize,
    terms: members.flatMap((id) => {
      const { block, terms } = candidates[id];
      if (block !== FIXED || terms[0].variables.length === 0) return [];
      const term = known.get(id) ?? measure(id);
      known.set(id, term);
      return term;
    }),
    inflation: inflation?.shared ?? 1,
  });
}
