import { dot, indices } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addOuterProduct,
  addScaled,
  affine,
  Cholesky,
  combine,
  type Dense,
  dense,
  Matrix,
  scaleRows,
  shrunkenSums,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import { GroupedScores } from "@glmm-select/model";
import { blockUnit } from "../space/unit.js";
import type { Local } from "./local.js";

/** The sds at which a new variance is tried, in the predictor's unit. */
export const TRIAL_SDS: readonly number[] = indices(12).map((k) => 2 * 0.6 ** k);

/** What a random column outside the model would bring. */
export interface ColumnOffer {
  /** The gain in log-likelihood from an independent effect, at each of `TRIAL_SDS`. */
  readonly varianceGains: Float64Array;
  /** The part of those gains that its fixed effect would bring alone. */
  readonly meanGain: number;
  /** The gradient in its row of L, the Newton step for that row, and the step's gain. */
  readonly gradient: Float64Array;
  readonly loadings: Float64Array;
  readonly loadingGain: number;
}

/**
 * At 0 and at each trial sd, from the columns c, z'g and d of `sums`: half the sum of c^2 v / (1 + v d) - log(1 + v d),
 * and the gain from then moving the effects' mean if it is free.
 */
function trialGains(sums: Matrix, scale: number, hasMean: boolean): Float64Array {
  const [c, terms] = [sums.column(0), sums.clone()];
  scaleRows(terms.column(0), c, combine(terms.column(0), 2, sums.column(1), -1, c));
  const variances = [0, ...TRIAL_SDS].map((sd) => (sd * scale) ** 2);
  return Float64Array.from(shrunkenSums(terms, variances), ([squares, score, information, logs], k) => {
    const mean = hasMean && information > 0 ? (score * score) / information : 0;
    return (variances[k] * squares - logs + mean) / 2;
  });
}

/** By group, the score c = z's and the information d = z'V^-1 z of an effect on each of a block's columns. */
export class GroupScores {
  readonly #local: Local;
  readonly #block: number;
  /** The block's position in the model, or -1. */
  readonly #position: number;
  readonly #grouped: GroupedScores;
  /** What condensed rows leave out of each column's sums. */
  readonly #remainders: ((block: number, column: number, spanned: Matrix) => Matrix) | undefined;
  /** The unit of the block's predictor. */
  readonly scale: number;

  /** Allocates in the caller's workspace. */
  constructor(local: Local, block: number) {
    this.#local = local;
    this.#block = block;
    this.#position = local.support.blocks.findIndex((other) => other.block === block);
    const { space, objective, parameters, rows } = local;
    this.#grouped = new GroupedScores(objective, parameters, rows.grouping(space.blocks[block].grouping));
    this.#remainders = rows.remainders?.(parameters.fixed);
    this.scale = blockUnit(space, block, parameters.family);
  }

  /** A column z on the objective's rows; its c, z'g and d as `sums`; and the part of c that those rows do not hold. */
  #measure(column: number): { z: Matrix; sums: Matrix; unseen?: Matrix } {
    const { rows, objective } = this.#local;
    const z = rows.effect(this.#block, column);
    const [sums, rest] = [this.#grouped.sums(z), this.#remainders?.(this.#block, column, z)];
    if (!rest) return { z, sums };
    affine(rest, objective.modes.weight.values[0], rest);
    addScaled(sums.column(0), 1, rest.column(0));
    addScaled(sums.column(1, 2), 1, rest);
    return { z, sums, unseen: rest.column(0) };
  }

  /** `hasMean` says that the column's fixed effect would be in the model too. */
  offer(column: number, hasMean: boolean): ColumnOffer {
    const { system, modes, rowGradients } = this.#local.objective;
    return withWorkspace(() => {
      const { z, sums, unseen } = this.#measure(column);
      const gains = trialGains(sums, this.scale, hasMean);
      const [meanGain, varianceGains] = [gains[0], gains.subarray(1)];
      const none = new Float64Array(0);
      if (this.#position < 0) return { varianceGains, meanGain, gradient: none, loadings: none, loadingGain: 0 };
      const u = system.blockPart(modes.u, this.#position);
      const inRow = addCrossProduct(Matrix.zeros(u.columns), 1, system.blockColumns(rowGradients, this.#position), z);
      const gradient = (unseen ? addCrossProduct(inRow, 1, u, unseen) : inRow).toArray();
      const weighted = scaleRows(Matrix.zeros(u.rows, u.columns), sums.column(2), u);
      const information = toDense(addGram(Matrix.zeros(u.columns, u.columns), 1, u, weighted));
      for (let j = 0; j < u.columns; j++) information.values[j * (u.columns + 1)] += 1 / this.scale ** 2;
      const loadings = new Cholesky(information).solve(gradient);
      return { varianceGains, meanGain, gradient, loadings, loadingGain: dot(gradient, loadings) / 2 };
    });
  }

  /** The covariance of the block's modes once each has moved towards its group's own estimate: a start for any form. */
  empiricalCovariance(): Dense {
    const [{ support, parameters, objective }, { scale }] = [this.#local, this];
    const { columns, form } = support.blocks[this.#position];
    return withWorkspace(() => {
      const u = objective.system.blockPart(objective.modes.u, this.#position);
      const loadings = toMatrix(form.loadings(parameters.covariance[this.#position]));
      const effects = addOuterProduct(Matrix.zeros(u.rows, columns.length), 1, u, loadings);
      for (const [j, column] of columns.entries()) {
        const sums = this.#measure(column).sums.values;
        const own = effects.column(j).values;
        for (let k = 0; k < u.rows; k++) own[k] += sums[k] / (2 * Math.max(0, sums[k + 2 * u.rows]) + 4 / scale ** 2);
      }
      const { values } = addGram(Matrix.zeros(columns.length, columns.length), 1 / u.rows, effects);
      return dense(columns.length, columns.length, (i, j) => values[i + j * columns.length] * (i === j ? 1.01 : 1));
    });
  }
}

export interface RandomOffer {
  readonly id: number;
  /** One for each of the candidate's columns. */
  readonly columns: readonly ColumnOffer[];
  /** Summed over the columns. */
  readonly varianceGains: Float64Array;
}

/** The offers of a block's candidates outside the model. */
export function randomOffers({ space, outsiders }: Local, block: number, scores: GroupScores): RandomOffer[] {
  return outsiders.flatMap((id) => {
    const candidate = space.candidates[id];
    if (candidate.block !== block) return [];
    const hasMean = candidate.ancestors.some((other) => space.candidates[other].block !== block);
    const columns = candidate.columns.map((column) => scores.offer(column, hasMean));
    const varianceGains = Float64Array.from(TRIAL_SDS, (_, k) =>
      columns.reduce((sum, offer) => sum + offer.varianceGains[k], 0),
    );
    return { id, columns, varianceGains };
  });
}
