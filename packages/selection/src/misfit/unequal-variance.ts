// A normal response whose variance changes with a candidate. Left alone, that passes for a random slope on it.

import { dot, normalQuantile, rowsWhere, sum } from "@glmm-select/core";
import {
  addCrossProduct,
  apply,
  Cholesky,
  crossProduct,
  dense,
  Matrix,
  transpose,
  withWorkspace,
} from "@glmm-select/linalg";
import { excessOf } from "@glmm-select/model";
import type { Local } from "../refine/local.js";
import { FIXED, type Space } from "../space/space.js";
import type { Dispersion } from "./dispersion.js";
import { residualShares } from "./leverage.js";

/** Over all the candidates together. */
const LEVEL = 0.005;
/** The sd, one sd of a term above its mean over one sd below. */
const NOTABLE_RATIO = 1.3;
/** A row that all but determines its own random effect has no residual to speak of. */
const LEAST_LEFT = 0.1;
const LEAST_ROWS = 30;
const MOST_TERMS = 3;
/** In sds of a column, beyond which the fitted law is not extrapolated. */
const REACH = 3;
const STEPS = 6;

/** Each row's sd, log-linear in `columns`, by a gamma regression of the residuals' sizes. */
function fitSpread(
  { fixed, rows }: Space,
  columns: readonly number[],
  used: Int32Array,
  sizes: Float64Array,
): Float64Array {
  const sources = columns.map((column) => fixed.columns.column(column).values);
  const entry = (i: number, j: number): number => (j === 0 ? 1 : Math.max(-REACH, Math.min(REACH, sources[j - 1][i])));
  const x = dense(used.length, columns.length + 1, (k, j) => entry(used[k], j));
  const [gram, turned] = [new Cholesky(crossProduct(x), 1e-9), transpose(x)];
  const coefficients = new Float64Array(x.columns);
  coefficients[0] = Math.log(sum(sizes) / sizes.length);
  for (let step = 0; step < STEPS; step++) {
    const move = gram.solve(
      apply(
        turned,
        apply(x, coefficients).map((log, k) => sizes[k] * Math.exp(-log) - 1),
      ),
    );
    for (const [j, change] of move.entries()) coefficients[j] += Math.max(-1, Math.min(1, change));
  }
  return apply(dense(rows.count, x.columns, entry), coefficients).map(Math.exp);
}

/** The candidate with which `gaps` change most clearly, if they do so clearly and by enough. They have mean 0. */
function clearestTerm({ candidates, fixed }: Space, gaps: Float64Array, count: number): number | null {
  const scores = withWorkspace(() =>
    addCrossProduct(Matrix.zeros(fixed.columns.columns), 1, fixed.columns, Matrix.from(gaps)).toArray(),
  );
  const ids = candidates.flatMap(({ block, terms }, id) =>
    block === FIXED && terms[0].variables.length > 0 ? [id] : [],
  );
  const squares = dot(gaps, gaps);
  let best = { id: null as number | null, excess: -normalQuantile(LEVEL / Math.max(1, ids.length)) };
  for (const id of ids) {
    const { columns } = candidates[id];
    const explained = sum(columns.map((column) => scores[column] ** 2));
    const excess = excessOf({ ratio: explained / squares / columns.length, df: columns.length });
    if (excess > best.excess && Math.exp((2 * Math.sqrt(explained)) / count) > NOTABLE_RATIO) best = { id, excess };
  }
  return best.id;
}

/** `local` is a fit in `space`, or in that with its rows tempered. */
export function measureUnequalVariance(space: Space, local: Local): Dispersion | null {
  const { y, weights } = space.rows.response.observations;
  const { eta, left } = residualShares(local.objective);
  const used = rowsWhere(y.length, (i) => left[i] > LEAST_LEFT);
  const sizes = new Float64Array(used.length);
  for (let k = 0; k < used.length; k++) {
    const i = used[k];
    sizes[k] = Math.abs(y[i] - eta[i]) * Math.sqrt(weights[i] / left[i]);
  }
  if (used.length < LEAST_ROWS || !(sum(sizes) > 0)) return null;

  const ids: number[] = [];
  let sds: Float64Array = new Float64Array(y.length).fill(1);
  while (ids.length < MOST_TERMS) {
    const relative = ids.length > 0 ? sizes.map((size, k) => size / sds[used[k]]) : sizes;
    const [mean, gaps] = [sum(relative) / used.length, new Float64Array(y.length)];
    for (let k = 0; k < used.length; k++) gaps[used[k]] = relative[k] / mean - 1;
    const id = clearestTerm(space, gaps, used.length);
    if (id === null || ids.includes(id)) break;
    ids.push(id);
    sds = fitSpread(
      space,
      ids.flatMap((own) => space.candidates[own].columns),
      used,
      sizes,
    );
  }
  if (ids.length === 0) return null;
  const typical = Math.exp(sum(sds.map(Math.log)) / sds.length);
  // A level whose responses are all alike would otherwise take all the weight.
  const byRow = sds.map((sd) => Math.max(0.01, (sd / typical) ** 2));
  return { overall: 1, byRow, terms: ids.map((id) => space.candidates[id].label) };
}
