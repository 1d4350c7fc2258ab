import { isSingular, type Parameters } from "@glmm-select/likelihoods";
import { type Dense, dense, outerProduct } from "@glmm-select/linalg";
import { movedCoefficients } from "./part-columns.js";
import type { Space } from "./space.js";
import type { Support, SupportBlock } from "./support.js";
import { blockUnit } from "./unit.js";

/** A model with values for its parameters. */
export interface Point {
  readonly support: Support;
  readonly parameters: Parameters;
}

/** A guess at a new random column: its loadings on the block's present factors, and a variance of its own. */
export interface Entrance {
  readonly loadings: ArrayLike<number>;
  readonly variance: number;
}

export interface Hints {
  /** Leaves an unchanged block as it is even if it is singular, where a fit could not leave the boundary. */
  readonly keepsZeros?: boolean;
  /** By block, then by column. */
  readonly entrances?: ReadonlyMap<number, ReadonlyMap<number, Entrance>>;
  /** By block: a covariance of its present columns to start from, in place of the fitted one. */
  readonly covariances?: ReadonlyMap<number, Dense>;
}

/** As shares of the predictor's unit: an unguessed sd, and the least that keeps a start off the stationary point 0. */
const UNGUESSED_SD = 0.2;
const LEAST_SD = 0.03;

function startBlock(from: Point, { block, columns, form }: SupportBlock, scale: number, hints: Hints): Float64Array {
  const position = from.support.blocks.findIndex((other) => other.block === block);
  const before: SupportBlock | undefined = from.support.blocks[position];
  const isSame =
    before?.form.name === form.name && before.form.rank === form.rank && `${before.columns}` === `${columns}`;
  const isInside = isSame && !isSingular(form, from.parameters.covariance[position], 10 * scale);
  if (isSame && (isInside || hints.keepsZeros)) return from.parameters.covariance[position];
  const given = hints.covariances?.get(block);
  if (given) return form.nearest(given);

  const fitted = before ? before.form.loadings(from.parameters.covariance[position]) : dense(0, 0);
  const rows = columns.map((column) => before?.columns.indexOf(column) ?? -1);
  const entrances = columns.map((column) => hints.entrances?.get(block)?.get(column));
  const loadings = dense(columns.length, fitted.columns, (i, j) =>
    rows[i] >= 0 ? fitted.values[rows[i] + j * fitted.rows] : (entrances[i]?.loadings[j] ?? 0),
  );
  const covariance = outerProduct(loadings);
  for (const [i, row] of rows.entries()) {
    const own = row >= 0 ? 0 : (entrances[i]?.variance ?? (UNGUESSED_SD * scale) ** 2);
    covariance.values[i * (columns.length + 1)] += own + (LEAST_SD * scale) ** 2;
  }
  return form.nearest(covariance);
}

/** Parameters for `to` that keep what it shares with `from`. */
export function warmStart(space: Space, from: Point, to: Support, hints: Hints = {}): Parameters {
  const { fixed, family, resume } = from.parameters;
  const known = new Map(from.support.fixedColumns.map((column, j) => [column, fixed[j]]));

  return {
    fixed: Float64Array.from(to.fixedColumns, (column) => known.get(column) ?? 0),
    covariance: to.blocks.map((block) => startBlock(from, block, blockUnit(space, block.block, family), hints)),
    family: movedCoefficients(space, family, from.support.partColumns, to.partColumns),
    resume,
  };
}
