import { dot, indices } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  addProduct,
  at,
  Cholesky,
  type Dense,
  inner,
  Matrix,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import { FIXED } from "../space/space.js";
import type { Local } from "./local.js";

/** The gain in log-likelihood that a quadratic model predicts for a fixed term. */
export interface FixedOffer {
  readonly id: number;
  readonly gain: number;
  /** The model's column that it would best replace, with the gain of that exchange. */
  readonly exchange?: { readonly column: number; readonly gain: number };
}

/** A column with less than this share of its information left is spanned by the model's. */
const SPANNED = 1e-8;

/** An iterative solver takes several columns for the price of one. */
const PANEL = 8;

/** x'W x and x'V^-1 x. */
interface Squares {
  readonly raw: number;
  readonly marginal: number;
}

function columnSquares(
  { rows: { fixed }, objective: { system, modes } }: Local,
  columns: readonly number[],
): Map<number, Squares> {
  const squares = new Map<number, Squares>();
  for (let first = 0; first < columns.length; first += PANEL) {
    withWorkspace(() => {
      const own = columns.slice(first, first + PANEL);
      const x = fixed.pick(own);
      const wx = modes.weigh(Matrix.zeros(x.rows, x.columns), x);
      const { left, right } = system.halves(wx);
      for (const [j, column] of own.entries()) {
        const raw = inner(wx.column(j), x.column(j));
        squares.set(column, { raw, marginal: raw - inner(left.column(j), right.column(j)) });
      }
    });
  }
  return squares;
}

/** Score tests of every fixed term of the mean that is outside the model. */
export function fixedOffers(local: Local): FixedOffer[] {
  const { space, objective, parameters } = local;
  const all = local.rows.fixed;
  const { system, modes, problem, rowScores } = objective;
  const p = problem.x.columns;
  return withWorkspace(() => {
    const weighted = objective.marginalWeighted();
    const inverse = new Cholesky(toDense(addGram(Matrix.zeros(p, p), 1, problem.x, weighted))).inverse();
    const shared = addCrossProduct(Matrix.zeros(p, all.columns), 1, weighted, all);
    const regression = addProduct(Matrix.zeros(p, all.columns), 1, toMatrix(inverse), shared);
    const slopes = regression.values;
    const scores = addCrossProduct(Matrix.zeros(all.columns), 1, all, rowScores).values;
    const outsiders = local.outsiders.filter((id) => space.candidates[id].block === FIXED);
    const lone = outsiders.map((id) => space.candidates[id].columns).filter(({ length }) => length === 1);
    const squares = columnSquares(local, lone.flat());

    const single = (id: number, column: number): FixedOffer => {
      const { raw, marginal } = squares.get(column) as Squares;
      const information = marginal - inner(shared.column(column), regression.column(column));
      if (!(information > SPANNED * raw)) return { id, gain: 0 };
      let best = { column: -1, gain: -Infinity };
      for (let j = Number(problem.intercept); j < p; j++) {
        const slope = slopes[j + column * p];
        const variance = at(inverse, j, j);
        const beta = parameters.fixed[j];
        const freed = (scores[column] + (slope * beta) / variance) ** 2 / (information + (slope * slope) / variance);
        const gain = (freed - (beta * beta) / variance) / 2;
        if (gain > best.gain) best = { column: local.support.fixedColumns[j], gain };
      }
      return { id, gain: scores[column] ** 2 / information / 2, exchange: best.column >= 0 ? best : undefined };
    };

    const blockInformation = (first: number, count: number): Dense =>
      withWorkspace(() => {
        const x = all.column(first, count);
        const wx = modes.weigh(Matrix.zeros(x.rows, count), x);
        const gram = addGram(Matrix.zeros(count, count), 1, x, wx);
        for (const j of indices(count)) gram.values[j * (count + 1)] *= 1 + SPANNED;
        const { left, right } = system.halves(wx);
        addGram(gram, -1, left, right);
        return toDense(addGram(gram, -1, shared.column(first, count), regression.column(first, count)));
      });

    return outsiders.map((id) => {
      const { columns } = space.candidates[id];
      if (columns.length === 1) return single(id, columns[0]);
      const root = new Cholesky(blockInformation(columns[0], columns.length)).forward(columns.map((j) => scores[j]));
      return { id, gain: dot(root, root) / 2 };
    });
  });
}
