// The mean squared error g1 + g2 + 2 g3 of the predictor of x'beta + z'b (Prasad and Rao 1990; Datta and Lahiri 2000).
import { dot, indices } from "@glmm-select/core";
import type { NewRows } from "@glmm-select/formula";
import {
  addScaled,
  apply,
  Cholesky,
  type Dense,
  dense,
  Matrix,
  overlap,
  quadratic,
  scaled,
  toDense,
  transpose,
  withWorkspace,
} from "@glmm-select/linalg";
import { prepare } from "@glmm-select/model";
import type { Source } from "../options.js";
import { cross, Marginal } from "./marginal.js";
import { linearRows, soleGrouping } from "./rows.js";

/** A predictor's mean squared error, and its parts. */
export interface PredictionError {
  /** The part from the random effects. */
  readonly g1: number;
  /** The part from estimating beta. */
  readonly g2: number;
  /** The part from estimating the variances. 0 for the naive error. */
  readonly g3: number;
  /** g1 + g2 + 2 g3, with a correction under ML for the variances' bias. */
  readonly mse: number;
}

/** On the problem's columns. A level of -1 is a new group. */
interface Target {
  readonly x: Float64Array;
  readonly z: readonly Float64Array[];
  readonly levels: readonly number[];
}

/** The covariance and the bias of the estimated variance components. */
interface Spread {
  readonly covariance: Dense;
  readonly bias: Float64Array;
}

function spreadOf(marginal: Marginal, reml: boolean): Spread {
  const { weightedX, vcov } = marginal;
  const covariance = scaled(new Cholesky(marginal.traces(), 1e-10).inverse(), 2);
  const pulls = marginal.forms(weightedX).map((form) => (reml ? 0 : -overlap(vcov, form) / 2));
  return { covariance, bias: apply(covariance, pulls) };
}

/** Targets in different independent clusters do not interact, so one solve serves a round of them. */
function roundsOf(targets: readonly Target[], areIndependent: boolean): number[][] {
  const rounds: number[][] = [];
  const seen = new Map<number, number>();
  for (const [t, { levels }] of targets.entries()) {
    const isNew = levels.every((level) => level < 0);
    const round = isNew ? 0 : areIndependent ? (seen.get(levels[0]) ?? 0) : t;
    if (!isNew) seen.set(levels[0], round + 1);
    rounds[round] ??= [];
    rounds[round].push(t);
  }
  return rounds.filter(Boolean);
}

function errorsOfRound(marginal: Marginal, targets: readonly Target[], spread: Spread | null): PredictionError[] {
  const { data, x, covariances, components, vcov } = marginal;
  const clusters = soleGrouping(data.blocks);
  /** For each target, a'v over its own cluster. */
  const products = (a: Matrix, v: Matrix): ((target: Target) => number[]) => {
    const sums = clusters
      ? toDense(clusters.sum(Matrix.zeros(clusters.levels, a.columns), a, v))
      : transpose(cross(a, v));
    return ({ levels }) =>
      indices(a.columns).map((j) =>
        levels.every((level) => level < 0) ? 0 : sums.values[(clusters ? levels[0] : 0) + j * sums.rows],
      );
  };
  const loads = data.blocks.map(({ grouping, z }, b) => {
    const load = Matrix.zeros(grouping.levels, z.columns);
    for (const { z: own, levels } of targets) {
      if (levels[b] >= 0) for (const [j, value] of own[b].entries()) load.values[levels[b] + j * load.rows] = value;
    }
    return load;
  });
  const related = loads.map((load, b) => marginal.relate(b, load));
  const prior = ({ z, levels }: Target, b: number, shape: Dense): number => {
    const { rows, values } = related[b];
    const own = levels[b] < 0 ? z[b] : z[b].map((_, j) => values[levels[b] + j * rows]);
    return dot(own, apply(shape, z[b]));
  };

  const shared = Matrix.zeros(x.rows);
  for (const [b, load] of loads.entries()) marginal.scatter(shared, b, covariances[b], load);
  const s = marginal.solve(shared);
  const [explained, borrowed] = [products(shared, s), products(x, s)];

  // ds / d theta_r = V^-1 (Z G_r a - V_r s)
  const k = spread ? components.length : 0;
  const [direct, moves] = [Matrix.zeros(x.rows, k), Matrix.zeros(x.rows, k)];
  for (const [r, component] of components.slice(0, k).entries()) {
    if (component) marginal.scatter(direct.column(r), component.block, component.shape, loads[component.block]);
    addScaled(moves.column(r).set(direct.column(r)), -1, marginal.times(component, s));
  }
  const solved = marginal.solve(moves);
  const moveProducts = indices(k).map((r) => products(moves, solved.column(r)));
  const slopeLosses = products(addScaled(direct, 1, moves), s);

  const unit = data.sigma ** 2;
  return targets.map((target) => {
    const total = covariances.reduce((variance, shape, b) => variance + prior(target, b, shape), 0);
    const g1 = unit * Math.max(0, total - explained(target)[0]);
    const lent = borrowed(target);
    const gap = target.x.map((value, j) => value - lent[j]);
    const g2 = unit * quadratic(vcov, gap);
    if (!spread) return { g1, g2, g3: 0, mse: g1 + g2 };
    const rows = moveProducts.map((own) => own(target));
    const moved = dense(k, k, (i, j) => rows[i][j]);
    const g3 = unit * overlap(spread.covariance, moved);
    const losses = slopeLosses(target);
    const slopes = components.map(
      (own, r) => (own && target.levels[own.block] >= 0 ? prior(target, own.block, own.shape) : 0) - losses[r],
    );
    return { g1, g2, g3, mse: g1 + g2 + 2 * g3 - unit * dot(spread.bias, slopes) };
  });
}

/** On the scale of the linear predictor, for each of `rows`. */
export function predictionErrors(source: Source, rows: NewRows, isSecondOrder: boolean): PredictionError[] {
  return withWorkspace(() => {
    const { problem, fixedTransform, randomTransforms } = prepare(source.design, source.settings);
    const marginal = new Marginal(linearRows(problem, source.estimate.parameters));
    const spread = isSecondOrder ? spreadOf(marginal, source.settings.likelihood.reml) : null;
    const [toFixed, ...toRandom] = [fixedTransform, ...randomTransforms].map(transpose);
    const rowOf = (columns: readonly Float64Array[], i: number): number[] => columns.map((column) => column[i]);
    const targets = indices(rows.rows.length).map((i) => ({
      x: apply(toFixed, rowOf(rows.fixed, i)),
      z: rows.random.map(({ columns }, b) => apply(toRandom[b], rowOf(columns, i))),
      levels: rows.random.map(({ index }) => index[i]),
    }));
    const errors = new Array<PredictionError>(targets.length);
    for (const round of roundsOf(targets, soleGrouping(problem.blocks) !== null)) {
      const own = round.map((t) => targets[t]);
      const found = withWorkspace(() => errorsOfRound(marginal, own, spread));
      for (const [r, t] of round.entries()) errors[t] = found[r];
    }
    return errors;
  });
}
