// A linear mixed model taken one subject at a time, which is how a mixture weighs it.

import { LOG_TWO_PI } from "@glmm-select/core";
import type { Problem } from "@glmm-select/likelihoods";
import {
  backSmall,
  type Dense,
  dense,
  factorSmall,
  forwardSmall,
  groupStarts,
  type Matrix,
  toDense,
  transpose,
} from "@glmm-select/linalg";
import { weightedRows } from "@glmm-select/model";

/** Rows sorted by subject, less any offset and scaled to one residual variance. `x` and `z` have a column for each row. */
export interface Panel {
  /** Each subject's first row, and then the row count. */
  readonly starts: Int32Array;
  readonly y: Float64Array;
  readonly x: Dense;
  readonly z: Dense;
  /** The part of each subject's log-likelihood that no parameter changes. */
  readonly constants: Float64Array;
}

/** The problem's rows must be sorted by its first block's groups, as `prepare` leaves them when it has one block. */
export function panelOf(problem: Problem): Panel {
  const {
    x,
    y,
    blocks: [{ z, grouping }],
  } = weightedRows(problem);
  const { weights } = problem.observations;
  const byRow = (columns: Matrix): Dense => transpose(toDense(columns));
  const constants = new Float64Array(grouping.levels);
  for (const [i, subject] of grouping.index.entries()) constants[subject] += (Math.log(weights[i]) - LOG_TWO_PI) / 2;
  return {
    starts: groupStarts(grouping.index, grouping.levels),
    y: y.toArray(),
    x: byRow(x),
    z: byRow(z),
    constants,
  };
}

/** The panel with only the listed columns. */
export function narrowPanel(panel: Panel, fixed: readonly number[], random: readonly number[]): Panel {
  const pick = ({ rows, columns, values }: Dense, kept: readonly number[]): Dense =>
    dense(kept.length, columns, (j, i) => values[kept[j] + i * rows]);
  return { ...panel, x: pick(panel.x, fixed), z: pick(panel.z, random) };
}

/** One subject under y = X beta + Z L u + e, with u standard normal. `visit` overwrites the fields. */
export class SubjectFit {
  readonly panel: Panel;
  readonly rank: number;
  /** y - X beta, for the rows of the subjects visited. */
  readonly residuals: Float64Array;
  /** Z'r / sigma^2 */
  readonly effectScores: Float64Array;
  /** Z'Z L / sigma^2 */
  readonly loadedGram: Float64Array;
  /** R, with R R' = I + L'Z'Z L / sigma^2, the posterior precision of u. */
  readonly root: Float64Array;
  /** The posterior mean of u. */
  readonly mode: Float64Array;
  /** r'V^-1 r */
  squares = 0;
  /** Each subject's Z'Z. */
  readonly grams: Float64Array;

  constructor(panel: Panel, rank: number) {
    const { z, starts } = panel;
    const q = z.rows;
    [this.panel, this.rank] = [panel, rank];
    this.residuals = new Float64Array(panel.y.length);
    [this.effectScores, this.loadedGram, this.root, this.mode] = [q, q * rank, rank * rank, rank].map(
      (n) => new Float64Array(n),
    );
    this.grams = new Float64Array((starts.length - 1) * q * q);
    for (let i = 0; i + 1 < starts.length; i++)
      for (let row = starts[i]; row < starts[i + 1]; row++)
        for (let a = 0; a < q; a++)
          for (let b = 0; b < q; b++) this.grams[(i * q + a) * q + b] += z.values[row * q + a] * z.values[row * q + b];
  }

  /** Returns the subject's log-likelihood. */
  visit(i: number, beta: Float64Array, loadings: Float64Array, logSigma: number): number {
    const { panel, rank, residuals, effectScores, loadedGram, root, mode, grams } = this;
    const { starts, y } = panel;
    const { rows: p, values: x } = panel.x;
    const { rows: q, values: z } = panel.z;
    const precision = Math.exp(-2 * logSigma);
    let squares = 0;
    for (let a = 0; a < q; a++) effectScores[a] = 0;
    for (let row = starts[i]; row < starts[i + 1]; row++) {
      let r = y[row];
      for (let j = 0; j < p; j++) r -= x[row * p + j] * beta[j];
      residuals[row] = r;
      const scaled = r * precision;
      squares += r * scaled;
      for (let a = 0; a < q; a++) effectScores[a] += z[row * q + a] * scaled;
    }
    for (let b = 0; b < rank; b++) {
      let projected = 0;
      for (let a = 0; a < q; a++) {
        let entry = 0;
        for (let c = 0; c < q; c++) entry += grams[(i * q + a) * q + c] * loadings[c + b * q];
        loadedGram[a + b * q] = entry * precision;
        projected += loadings[a + b * q] * effectScores[a];
      }
      mode[b] = projected;
      for (let e = b; e < rank; e++) {
        let entry = e === b ? 1 : 0;
        for (let a = 0; a < q; a++) entry += loadings[a + e * q] * loadedGram[a + b * q];
        root[e + b * rank] = entry;
      }
    }
    const logRoot = factorSmall(root, rank);
    forwardSmall(root, rank, mode);
    let explained = 0;
    for (let b = 0; b < rank; b++) explained += mode[b] * mode[b];
    backSmall(root, rank, mode);
    this.squares = squares - explained;
    return panel.constants[i] - (starts[i + 1] - starts[i]) * logSigma - logRoot - this.squares / 2;
  }
}
