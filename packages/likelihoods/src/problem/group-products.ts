// Linear mixed models depend on the rows only through each cell's cross-products. Taken once for all the candidate
// columns, those give any such model a few rows for each cell that have the same likelihood.

import { areAll, indices, sum } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import { type Conditional, predictorScale } from "@glmm-select/families";
import {
  addCrossProduct,
  addGram,
  addScaled,
  addScaledRows,
  at,
  Cholesky,
  combine,
  type Dense,
  dense,
  Grouping,
  Matrix,
  Places,
  scaleRows,
  toDense,
  toMatrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { type Cells, type DistinctColumns, groupingsOn, isSameColumn } from "./cells.js";
import { writeTriangle } from "./linear-data.js";
import type { Problem } from "./problem.js";

type Response = Pick<Problem, "family" | "observations" | "conditional" | "offset">;

/** Rows that are multiplied at once, so that they stay in the cache. */
const PANEL = 256;
/** Cells whose products are stored at once, so that they fill whole cache lines. */
const BATCH = 32;
/** A difference of cross-products below this share of them is rounding. */
const ROUNDING = 1e-11;
/** The residuals' share of the response's squares below which the likelihood would be too coarse to compare. */
const LEAST_RESIDUAL = 1e-6;
const REMEMBERED = 3;

/** The rows after a rotation within each cell that confines some effects' columns to as many rows. */
interface Rotation {
  readonly index: Int32Array;
  /** The columns of those effects, the fixed ones and the response. The last rows pool what the cells leave. */
  readonly columns: Dense;
  /** The part of every effect's column that lies in the cells' rows. */
  readonly effects: Dense;
}

/** A random term, by the positions of its columns among all the effects. @internal */
export interface EffectTerm {
  readonly grouping: Grouping;
  readonly effects: readonly number[];
  readonly form: CovarianceForm;
}

/** Stands in for the data in the models that have certain random terms. It allocates in the caller's workspace. @internal */
export interface CondensedRows {
  /** One of the data's grouping factors. */
  grouping(source: Grouping): Grouping;
  /** Every fixed column. */
  readonly fixed: Matrix;
  /** A new copy of an effect's column. For one that the models lack, it is the part that theirs span. */
  effect(effect: number): Matrix;
  problem(fixedColumns: readonly number[], intercept: boolean): Problem;
  /** For the rest z of an effect's column, beyond what `effect` gives: z'(y - X beta) and z'z by level, on rows of the problem's weight. */
  remainders(
    fixedColumns: readonly number[],
    beta: Float64Array,
  ): (effect: number, source: Grouping, spanned: Matrix) => Matrix;
}

/** Writes `count` columns of the given height as the first rows of a matrix of `rows` rows. */
function writeAsRows(out: Float64Array, rows: number, columns: Float64Array, height: number, count: number): void {
  for (let e = 0; e < height; e++) for (let g = 0; g < count; g++) out[g + e * rows] = columns[e + g * height];
}

function columnOf({ rows, values }: Dense, j: number, count = 1): Matrix {
  return Matrix.from(values.subarray(j * rows, (j + count) * rows), rows, count);
}

/** The density of fewer rows, with the data's constant and the log sigma of each row that is gone. */
function condensedResponse(whole: Response, y: Float64Array, weight: number): Response {
  const { family } = whole;
  const observations = { y, weights: new Float64Array(y.length).fill(weight), levels: null, extra: [] };
  const own = family.bind(observations);
  const gone = whole.observations.y.length - y.length;
  const conditional: Conditional = {
    constant: whole.conditional.constant,
    evaluate(out, eta, parameters) {
      own.evaluate(out, eta, parameters);
      out.values[0] -= gone * Math.log(predictorScale(family, parameters));
    },
    differentiate(out, eta, parameters) {
      own.differentiate?.(out, eta, parameters);
      out.values[0] -= gone;
    },
  };
  return { family, observations, conditional, offset: null };
}

/** For a normal response with the identity link. @internal */
export class GroupProducts {
  readonly #response: Response;
  readonly #cells: Cells;
  readonly #levels: number;
  readonly #effectCount: number;
  /** Where each effect is among the distinct columns. */
  readonly #effectPlaces: readonly number[];
  /** The mean weight, which every condensed row has. */
  readonly #weight: number;
  /** Where each fixed column and then the response is among the distinct columns. The effects' come first. */
  readonly #places: readonly number[];
  /** A column for each distinct one, with its product with effect j in cell k in row k + j levels. */
  readonly #byGroup: Matrix;
  /** Over all the rows, of the fixed columns and the response. */
  readonly #totals: Dense;
  readonly #rotations = new Map<string, Rotation | null>();

  /** Reads the rows once, and allocates in the caller's workspace. */
  constructor(
    response: Response,
    cells: Cells,
    fixed: Matrix,
    { columns: effects, places: effectPlaces }: DistinctColumns,
  ) {
    const [{ observations, offset }, { levels }] = [response, cells.sorted];
    const [q, distinct] = [effects.length, [...effects]];
    const places = indices(fixed.columns).map((j) => {
      const twin = effects.findIndex((effect) => isSameColumn(effect, fixed.column(j)));
      return twin >= 0 ? twin : distinct.push(fixed.column(j)) - 1;
    });
    this.#response = response;
    this.#cells = cells;
    this.#levels = levels;
    this.#effectPlaces = effectPlaces;
    this.#effectCount = q;
    this.#weight = sum(observations.weights) / fixed.rows;
    this.#places = [...places, distinct.length];
    this.#byGroup = Matrix.unset(levels * q, distinct.length + 1);
    const others = withWorkspace(() => {
      const y = Matrix.from(observations.y);
      return this.#multiply([...distinct, offset ? addScaled(y, -1, offset) : y]);
    });
    this.#totals = dense(this.#places.length, this.#places.length, (i, j) => {
      const [a, b] = [this.#places[i], this.#places[j]].sort((left, right) => left - right);
      return a < q ? total(this.#products(a, b)) : at(others, a - q, b - q);
    });
  }

  #products(effect: number, place: number): Matrix {
    return this.#byGroup.column(place).view(effect * this.#levels, this.#levels);
  }

  /** Fills `#byGroup`, and returns the Gram matrix of the columns that are not the effects'. */
  #multiply(columns: readonly Matrix[]): Dense {
    const { order, sorted } = this.#cells;
    const [starts, places] = [sorted.starts as Int32Array, order && new Places(order)];
    const read = (out: Matrix, column: Matrix, first: number): Matrix =>
      places ? places.gather(out, column, first) : out.set(column.view(first, out.rows));
    const [q, width, levels] = [this.#effectCount, columns.length, this.#levels];
    const [buffer, scales, batch, others] = [
      Matrix.zeros(PANEL, width),
      Matrix.zeros(PANEL),
      Matrix.zeros(q * width, BATCH),
      Matrix.zeros(width - q, width - q),
    ];
    const { weights } = this.#response.observations;
    const isWeighted = !areAll(weights, weights[0]);
    const roots = isWeighted ? Matrix.from(weights.map((weight) => Math.sqrt(weight / this.#weight))) : null;
    const [found, stored] = [batch.values, this.#byGroup.values];
    for (let k = 0; k < levels; k++) {
      const own = batch.view((k % BATCH) * batch.rows, q, width).clear();
      for (let first = starts[k]; first < starts[k + 1]; first += PANEL) {
        const count = Math.min(PANEL, starts[k + 1] - first);
        const panel = buffer.view(0, count, width);
        for (let j = 0; j < width; j++) read(panel.column(j), columns[j], first);
        if (roots) scaleRows(panel, read(scales.view(0, count), roots, first), panel);
        const [z, rest] = [panel.column(0, q), panel.column(q, width - q)];
        addGram(own.column(0, q), 1, z);
        addCrossProduct(own.column(q, width - q), 1, z, rest);
        addGram(others, 1, rest);
      }
      if ((k + 1) % BATCH === 0 || k + 1 === levels)
        writeAsRows(stored.subarray(k - (k % BATCH)), levels, found, batch.rows, (k % BATCH) + 1);
    }
    return toDense(others);
  }

  /** Q'x for every distinct column x, where Q is orthonormal within each cell and spans `effects`. The cells take turns. */
  #project(out: Matrix, effects: readonly number[]): Matrix {
    const levels = this.#levels;
    const turn = (a: number, place: number): Matrix => out.column(place).view(a * levels, levels);
    const scales = Matrix.zeros(levels);
    for (const [a, effect] of effects.entries()) {
      for (let place = 0; place < out.columns; place++) {
        const left = turn(a, place).set(this.#products(effect, place));
        for (let b = 0; b < a; b++) addScaledRows(left, -1, turn(b, effect), turn(b, place));
      }
      const [pivots, squares] = [turn(a, effect).values, this.#products(effect, effect).values];
      scales.values.set(pivots.map((pivot, k) => (pivot > ROUNDING * squares[k] ? 1 / Math.sqrt(pivot) : 0)));
      for (let place = 0; place < out.columns; place++) scaleRows(turn(a, place), scales, turn(a, place));
    }
    return out;
  }

  #rotate(effects: readonly number[]): Rotation | null {
    const [q, width, totals] = [effects.length, this.#places.length, this.#totals];
    const projected = this.#project(Matrix.zeros(this.#levels * q + width, this.#byGroup.columns), effects);
    const columns = projected.pick([...effects, ...this.#places]);
    const left = toDense(addGram(toMatrix(totals), -1, columns.column(q, width)));
    const isSpanned = indices(width).map((j) => at(left, j, j) < ROUNDING * at(totals, j, j));
    const { lower } = new Cholesky(dense(width, width, (i, j) => (isSpanned[i] || isSpanned[j] ? 0 : at(left, i, j))));
    if (!(at(lower, width - 1, width - 1) ** 2 > LEAST_RESIDUAL * at(totals, width - 1, width - 1))) return null;
    writeTriangle(columns, lower, q);
    const index = new Int32Array(columns.rows).map((_, i) => i % this.#levels);
    return { index, columns: toDense(columns), effects: toDense(projected.column(0, this.#effectCount)) };
  }

  #rotation(effects: readonly number[]): Rotation | null {
    const [key, known] = [`${effects}`, this.#rotations];
    const rotation = known.has(key) ? (known.get(key) ?? null) : withWorkspace(() => this.#rotate(effects));
    known.delete(key);
    known.set(key, rotation);
    for (const stale of [...known.keys()].slice(0, -REMEMBERED)) known.delete(stale);
    return rotation;
  }

  /** Null where that would not halve the rows, or would lose the residuals to rounding. */
  condense(terms: readonly EffectTerm[]): CondensedRows | null {
    const [levels, places, wholeRows] = [this.#levels, this.#places, this.#response.observations.y.length];
    const placesOf = ({ effects }: EffectTerm): number[] => effects.map((effect) => this.#effectPlaces[effect]);
    // Each cell needs a row, even where it has no effect yet.
    const pivots = terms.length > 0 ? [...new Set(terms.flatMap(placesOf))] : [0];
    const [q, p] = [pivots.length, places.length - 1];
    const rotation = 2 * (levels * q + p) < wholeRows && this.#rotation(pivots);
    if (!rotation) return null;
    const [columns, cells] = [toMatrix(rotation.columns), new Grouping(rotation.index, levels)];
    const groupings = groupingsOn(this.#cells, cells);
    const grouping = (source: Grouping): Grouping => groupings.get(source) as Grouping;
    const [fixed, y] = [columns.column(q, p), columns.column(q + p)];
    return {
      grouping,
      fixed,
      effect: (effect) => columnOf(rotation.effects, this.#effectPlaces[effect]),
      problem: (fixedColumns, intercept) => ({
        ...condensedResponse(this.#response, y.toArray(), this.#weight),
        wholeRows,
        x: fixed.pick(fixedColumns),
        intercept,
        blocks: terms.map((term) => ({
          grouping: grouping(term.grouping),
          form: term.form,
          z: columns.pick(placesOf(term).map((place) => pivots.indexOf(place))),
        })),
      }),
      remainders: (fixedColumns, beta) => {
        const [residual, scores] = [y.clone(), this.#byGroup.column(places[p]).clone()];
        for (const [j, column] of fixedColumns.entries()) {
          addScaled(residual, -beta[j], fixed.column(column));
          addScaled(scores, -beta[j], this.#byGroup.column(places[column]));
        }
        return (effect, source, z) => {
          const [place, out] = [this.#effectPlaces[effect], Matrix.zeros(levels, 2)];
          const [score, squares] = [cells.sum(out.column(0), z, residual), cells.sum(out.column(1), z, z)];
          combine(score, 1, scores.view(place * levels, levels), -1, score);
          combine(squares, 1, this.#products(place, place), -1, squares);
          const own = this.#cells.levels.get(source);
          if (!own) return out;
          return new Grouping(own, source.levels).sum(Matrix.zeros(source.levels, 2), out, Matrix.filled(levels, 1));
        };
      },
    };
  }
}
