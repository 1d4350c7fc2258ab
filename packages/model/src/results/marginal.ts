// Averages over the effects of new groups. They move a row's predictor by a normal amount, or by a mixture of
// normals, so one dimension of quadrature serves however many effects there are.

import { GlmmError, indices, sum } from "@glmm-select/core";
import { predictableOf, traitsOf } from "@glmm-select/families";
import type { NewRows } from "@glmm-select/formula";
import { PART_NAMES } from "@glmm-select/formula";
import { gaussHermite } from "@glmm-select/likelihoods";
import { at, Cholesky, type Dense, dense, outerProduct, product } from "@glmm-select/linalg";
import type { ModelState } from "../model.js";

/** E f(centre + sd Z). A wider normal sees a sharper link, and gets more nodes. */
function normalAverage(f: (eta: number) => number, centre: number, sd: number): number {
  if (sd === 0) return f(centre);
  const { nodes, weights } = gaussHermite(sd <= 1 ? 24 : sd <= 2.5 ? 80 : 256);
  let total = 0;
  for (let k = 0; k < nodes.length; k++) total += weights[k] * f(centre + sd * nodes[k]);
  return total;
}

/** |L'z|^2 for row i of z. */
function varianceAt(z: readonly Float64Array[], i: number, loadings: Dense): number {
  let variance = 0;
  for (let r = 0; r < loadings.columns; r++) {
    let entry = 0;
    for (let j = 0; j < z.length; j++) entry += z[j][i] * at(loadings, j, r);
    variance += entry * entry;
  }
  return variance;
}

/** 1 / eta has no average over a normal that reaches zero; this many sds away, the pole has no weight to speak of. */
const CLEAR_OF_POLE = 5;

/** The average of `f` at the predictor of row `i`, which is `eta` with the effects of its new groups at zero. */
export function averageOverNewGroups(
  { blocks, family, recipe }: ModelState,
  { random, rows }: NewRows,
  i: number,
  eta: number,
  f: (eta: number) => number,
): number {
  const mixture = random[0]?.index[i] < 0 ? blocks[0].mixture : undefined;
  let shared = 0;
  for (let b = mixture ? 1 : 0; b < random.length; b++) {
    if (random[b].index[i] < 0 && !recipe.random[b].part)
      shared += varianceAt(random[b].columns, i, blocks[b].loadings);
  }
  const average = (centre: number, variance: number): number => {
    const sd = Math.sqrt(variance);
    if (!traitsOf(family).link.hasPole || Math.abs(centre) >= CLEAR_OF_POLE * sd) return normalAverage(f, centre, sd);
    const cause = `Under the inverse link, the mean of row ${rows[i] + 1} has no average over new groups.`;
    throw new GlmmError("unsupported", cause, 'Set newGroups to "zero", or use the log link.');
  };
  if (!mixture) return average(eta, shared);
  const z = random[0].columns;
  return mixture.masses.reduce((total, mass, c) => {
    const centre = z.reduce((value, column, j) => value + column[i] * at(mixture.means, c, j), eta);
    return total + mass * average(centre, shared + (mixture.loadings ? varianceAt(z, i, mixture.loadings[c]) : 0));
  }, 0);
}

/** The average of `f` at a row's `parameters`, over the effects of its new groups in the further predictors. */
export function averageOverPartEffects(
  { blocks, family, recipe }: ModelState,
  { random }: NewRows,
  i: number,
  parameters: Float64Array,
  f: (parameters: Float64Array) => number,
): number {
  const averaged = PART_NAMES.reduce((inner, name) => {
    const variance = sum(
      random.map(({ columns, index }, b) =>
        recipe.random[b].part === name && index[i] < 0 ? varianceAt(columns, i, blocks[b].loadings) : 0,
      ),
    );
    const j = predictableOf(family)[name];
    return variance === 0
      ? inner
      : (own: Float64Array) => normalAverage((value) => inner(own.with(j, value)), own[j], Math.sqrt(variance));
  }, f);
  return averaged(parameters);
}

/** The nodes in each direction of a product rule, by its number of directions. */
const SET_NODES = [1, 80, 40, 20, 10, 7, 5];

/** The average of `f` at the predictors of one set, which the effects of its new groups move in several directions. */
export function averageSetOverNewGroups(
  { blocks }: ModelState,
  { random }: NewRows,
  members: readonly number[],
  centre: Float64Array,
  f: (eta: Float64Array) => Float64Array,
): Float64Array {
  const n = members.length;
  const covariance = dense(n, n);
  for (const [b, { columns, index, groups }] of random.entries()) {
    const z = dense(n, columns.length, (r, j) => (index[members[r]] < 0 ? columns[j][members[r]] : 0));
    const codes = members.map((i) => groups?.codes[i]);
    for (const [k, value] of outerProduct(product(z, blocks[b].loadings)).values.entries()) {
      if (codes[k % n] === codes[Math.floor(k / n)]) covariance.values[k] += value;
    }
  }
  const { lower, dropped } = new Cholesky(covariance, 1e-9);
  const directions = indices(n).filter((j) => !dropped.includes(j));
  if (directions.length >= SET_NODES.length) {
    const cause = `The effects of new groups move a set's predictors in ${directions.length} directions, too many to average over.`;
    throw new GlmmError("unsupported", cause, 'Set newGroups to "zero", or average draws from simulate.');
  }
  const { nodes, weights } = gaussHermite(SET_NODES[directions.length]);
  const total = new Float64Array(n);
  const visit = (depth: number, eta: Float64Array, weight: number): void => {
    if (weight < 1e-12) return;
    if (depth === directions.length) {
      for (const [r, value] of f(eta).entries()) total[r] += weight * value;
      return;
    }
    for (const [k, node] of nodes.entries()) {
      const moved = eta.map((value, r) => value + node * at(lower, r, directions[depth]));
      visit(depth + 1, moved, weight * weights[k]);
    }
  };
  visit(0, centre, 1);
  return total;
}

/** `f` at the predictor of row `i`, or under mass points its average over the classes that the row's group may be in. */
export function averageOverClasses(
  { blocks: [block] }: ModelState,
  { random }: NewRows,
  i: number,
  eta: number,
  f: (eta: number) => number,
): number {
  const group = random[0]?.index[i];
  if (!block?.mixture || block.mixture.loadings || group < 0) return f(eta);
  const { masses, means, posterior } = block.mixture;
  return masses.reduce((total, _, c) => {
    const moved = random[0].columns.reduce(
      (value, z, j) => value + z[i] * (at(means, c, j) - at(block.modes, group, j)),
      eta,
    );
    return total + at(posterior, group, c) * f(moved);
  }, 0);
}
