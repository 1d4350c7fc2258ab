// Satterthwaite's ingredients from one factorization, for a model whose gradient is dear.
import { indices, sum } from "@glmm-select/core";
import {
  affine,
  apply,
  at,
  Cholesky,
  columnOf,
  dense,
  Matrix,
  overlap,
  sandwich,
  weightedSum,
  withWorkspace,
} from "@glmm-select/linalg";
import { cross, isLinearInEntries, Marginal } from "../linear/marginal.js";
import { type LinearRows, soleGrouping } from "../linear/rows.js";
import type { Sensitivities } from "./satterthwaite.js";

/** A term with no more effects than this has its traces computed, at a solve for each. */
const FEW_EFFECTS = 150;
/** With this many levels the averages are close to the traces. One factor alone is cheap enough up to the second. */
const MANY_LEVELS = 500;
const MANY_CLUSTERS = 20_000;

/**
 * The observed information is A - T / 2, with A_rs = y'P V_r P V_s P y and the traces T. Between terms of many levels,
 * A stands in for T, its expectation (Gilmour, Thompson and Cullis 1995). Null for a model that this does not suit.
 */
export function averagedSensitivities(data: LinearRows, reml: boolean): Sensitivities | null {
  const { blocks, xy, sigma } = data;
  const least = soleGrouping(blocks) ? MANY_CLUSTERS : MANY_LEVELS;
  const isSmall = blocks.map(({ grouping, form }) => grouping.levels * form.size <= FEW_EFFECTS);
  const suits = blocks.every(
    ({ grouping, form }, b) => isLinearInEntries(form) && (isSmall[b] || grouping.levels >= least),
  );
  if (!suits || isSmall.every(Boolean)) return null;

  const marginal = new Marginal(data);
  const { components, covariances, weightedX, vcov } = marginal;
  const k = components.length;
  const averages = withWorkspace(() => {
    const scores = marginal.project(xy.column(xy.columns - 1));
    const moved = Matrix.zeros(xy.rows, k);
    for (const [r, component] of components.entries())
      affine(moved.column(r), 1 / sigma, marginal.times(component, scores));
    return cross(moved, marginal.project(moved));
  });
  const traces = dense(k, k);
  for (const [b, small] of isSmall.entries()) if (small) marginal.addTraces(traces, b, reml);
  const isTraced = components.map((component) => component !== null && isSmall[component.block]);
  const known = dense(k, k, (r, s) => {
    if (!components[r] || !components[s] || !(isTraced[r] || isTraced[s])) return 0;
    return (isTraced[s] ? at(traces, r, s) : at(traces, s, r)) - at(averages, r, s);
  });
  // At the maximum (T - A) theta = 0, which gives the residual variance its row of T - A.
  const theta = components.map((own) =>
    own ? overlap(own.shape, covariances[own.block]) / overlap(own.shape, own.shape) : 0,
  );
  const pulls = apply(known, theta);
  const excess = (r: number, s: number): number => {
    if (components[r] && components[s]) return at(known, r, s);
    return r === s ? sum(pulls.map((pull, j) => pull * theta[j])) : -pulls[Math.min(r, s)];
  };
  const information = new Cholesky(
    dense(k, k, (r, s) => (at(averages, r, s) - excess(r, s)) / 2),
    1e-10,
  );
  if (information.dropped.length > 0) return null;
  const [slopes, root] = [marginal.forms(weightedX).map((form) => sandwich(vcov, form)), information.inverseRoot()];
  return { vcov, changes: indices(k).map((j) => weightedSum(vcov, slopes, columnOf(root, j))) };
}
