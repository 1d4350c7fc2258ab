import { indices, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import {
  addGram,
  affine,
  Cholesky,
  crossProduct,
  type Dense,
  Matrix,
  product,
  scaleRows,
  submatrix,
  symmetricEigen,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import type { EstimateRequest } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";

/** A row whose score and weight are both below this is fitted exactly, at an infinite predictor. */
const EXACT = 1e-7;

/** A prior keeps every coefficient finite, and so does a Gaussian response. */
export function canDiverge({ family }: Problem, { priorSd }: EstimateRequest = {}): boolean {
  return priorSd === undefined && traitsOf(family).support !== "real";
}

/** The combinations of fixed columns that move only rows fitted exactly, so that nothing holds them back. */
export function divergentDirections(
  { x, family, observations, conditional: { coupling } }: Problem,
  score: Matrix,
  weight: Matrix,
): Dense | undefined {
  return withWorkspace(() => {
    const informative = Matrix.zeros(x.rows);
    const [s, w, flags] = [score.values, weight.values, informative.values];
    const scale = family.unit ?? 1;
    for (let i = 0; i < x.rows; i++)
      flags[i] = Number(
        (Math.abs(s[i]) + Math.abs(w[i]) * scale) * scale >
          EXACT * observations.weights[i % observations.weights.length],
      );
    if (x.columns === 0 || !(coupling || flags.includes(0))) return undefined;

    const gram = (other: Matrix): Dense => toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x, other));
    const whole = new Cholesky(gram(x));
    if (whole.dropped.length > 0) return undefined;
    const root = whole.inverseRoot();
    const moved = Matrix.zeros(x.rows, x.columns);
    // Coupled rows can move together without changing their set's outcome, so there W itself tells what is held.
    const unit = sum(observations.weights) / x.rows;
    const held = gram(
      coupling ? affine(moved, 1 / unit, coupling.weigh(moved, weight, x)) : scaleRows(moved, informative, x),
    );
    const { values, vectors } = symmetricEigen(crossProduct(root, product(held, root)));
    const free = indices(x.columns).filter((j) => values[j] < (coupling ? EXACT / x.rows : 1e-9));
    return free.length > 0 ? product(root, submatrix(vectors, indices(x.columns), free)) : undefined;
  });
}
