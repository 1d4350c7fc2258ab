import { indices, sum } from "@glmm-select/core";
import { coefficientPlaces, columnsOfPredictor, slopeCount, traitsOf } from "@glmm-select/families";
import {
  addGram,
  affine,
  at,
  Cholesky,
  crossProduct,
  type Dense,
  dense,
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
/** Of a direction's sum of squares, the share on other rows that counts as none. */
const NO_SHARE = 1e-9;

/** A prior keeps every coefficient finite, and so does a Gaussian response. */
export function canDiverge({ family }: Problem, { priorSd }: EstimateRequest = {}): boolean {
  return priorSd === undefined && traitsOf(family).support !== "real";
}

/** The combinations of the columns of X along which X'`held` is below `least` times X'X. */
function unheldDirections(x: Matrix, held: Matrix, least: number): Dense | undefined {
  const gram = (other: Matrix): Dense => toDense(addGram(Matrix.zeros(x.columns, x.columns), 1, x, other));
  const whole = new Cholesky(gram(x));
  if (whole.dropped.length > 0) return undefined;
  const root = whole.inverseRoot();
  const { values, vectors } = symmetricEigen(crossProduct(root, product(gram(held), root)));
  const free = indices(x.columns).filter((j) => values[j] < least);
  return free.length > 0 ? product(root, submatrix(vectors, indices(x.columns), free)) : undefined;
}

/** Writes 0 for a row that is fitted exactly, and otherwise 1. Stacked rows repeat their `prior` weights. */
function flagInformative(
  flags: Float64Array,
  s: Float64Array,
  w: Float64Array,
  prior: Float64Array,
  unit: number,
): void {
  for (let i = 0; i < flags.length; i++) {
    flags[i] = (Math.abs(s[i]) + Math.abs(w[i]) * unit) * unit > EXACT * prior[i % prior.length] ? 1 : 0;
  }
}

/** The combinations of fixed columns that move only rows fitted exactly, so that nothing holds them back. */
export function divergentDirections(
  { x, family, observations, conditional: { coupling } }: Problem,
  score: Matrix,
  weight: Matrix,
): Dense | undefined {
  return withWorkspace(() => {
    const informative = Matrix.unset(x.rows);
    const flags = informative.values;
    flagInformative(flags, score.values, weight.values, observations.weights, family.unit ?? 1);
    if (x.columns === 0 || !(coupling || flags.includes(0))) return undefined;
    const held = Matrix.zeros(x.rows, x.columns);
    if (!coupling) return unheldDirections(x, scaleRows(held, informative, x), NO_SHARE);
    // Coupled rows can move together without changing their set's outcome, so there W itself tells what is held.
    const unit = sum(observations.weights) / x.rows;
    return unheldDirections(x, affine(held, 1 / unit, coupling.weigh(held, weight, x)), EXACT / x.rows);
  });
}

/**
 * The same for the further predictors, as combinations of the family's parameters. A level without extra zeros sends
 * its logit to minus infinity, and one without extra spread sends its dispersion to the family's limit.
 */
export function divergentInParts(
  { observations, conditional }: Problem,
  eta: Matrix,
  family: Float64Array,
): Dense | undefined {
  const { predictors = [], weights } = observations;
  if (predictors.length === 0 || !conditional.differentiate || conditional.residual) return undefined;
  const places = coefficientPlaces(family.length - slopeCount(predictors), predictors);
  const found = withWorkspace(() => {
    const terms = Matrix.zeros(eta.rows, 3 * family.length);
    conditional.differentiate?.(terms, eta, family);
    return predictors.flatMap((predictor, k) => {
      const { values: scores } = terms.column(predictor.parameter);
      const flags = weights.map((weight, i) => Number(Math.abs(scores[i]) > EXACT * weight));
      if (!flags.includes(0)) return [];
      const x = Matrix.zeros(weights.length, predictor.count);
      for (const [j, column] of columnsOfPredictor(observations, predictor).columns.entries())
        x.column(j).values.set(column);
      const own = unheldDirections(x, scaleRows(x.clone(), Matrix.from(flags), x), NO_SHARE) ?? dense(0, 0);
      return indices(own.columns).map((j) =>
        family.map((_, i) => (places[k].includes(i) ? at(own, places[k].indexOf(i), j) : 0)),
      );
    });
  });
  return found.length > 0 ? dense(family.length, found.length, (i, j) => found[j][i]) : undefined;
}

/** The same directions, each with a 1 at a pivot where the others have 0. The first `spared` entries are no pivots. */
export function echelon(directions: Dense, spared = 0): { basis: Dense; pivots: number[] } {
  const { rows: p, columns: k } = directions;
  const basis = { ...directions, values: directions.values.slice() };
  const pivots = indices(k).map((j) => {
    const size = (i: number): number => Math.abs(at(basis, i, j));
    const pivot = indices(p - spared, spared).reduce((a, b) => (size(b) > size(a) ? b : a));
    const own = basis.values.slice(j * p, (j + 1) * p).map((value) => value / at(basis, pivot, j));
    for (let other = 0; other < k; other++) {
      const share = at(basis, pivot, other) - Number(other === j);
      for (let i = 0; i < p; i++) basis.values[i + other * p] -= share * own[i];
    }
    return pivot;
  });
  return { basis, pivots };
}
