// One penalized fit of an additive mixed model: the coefficients and the variances in turn.

import { concatenate, indices, sum } from "@glmm-select/core";
import { rescale } from "@glmm-select/covariance";
import { type Estimate, ProfiledObjective, type RandomBlock } from "@glmm-select/likelihoods";
import { addProduct, apply, dense, Matrix, rowNorm, withWorkspace } from "@glmm-select/linalg";
import { weightedRows } from "@glmm-select/model";
import { maximize } from "@glmm-select/optimize";
import type { Lambdas } from "../path/costs.js";
import type { PathStep } from "../path/walk.js";
import type { Search } from "../search.js";
import { problemOf, type Support, supportOf } from "../space/support.js";
import type { Point } from "../space/warm-start.js";
import { groupDescent, norm, scoreNorm } from "./descent.js";
import { CONDITIONAL_BIC, conditionalBicOf, effectiveSize } from "./effective-size.js";
import { type Group, groupsOf } from "./groups.js";

const MOST_ROUNDS = 300;
/** Of the residual sd. */
const TOLERANCE = 1e-6;
/** A variance of zero is a stationary point, so a ratio of sds below this starts afresh. */
const STUCK = 0.02;

export interface AdditiveFit extends PathStep {
  /** For each group. */
  readonly beta: readonly Float64Array[];
  /** The random candidates and what they need. */
  readonly random: Support;
  /** The parameters of L / sigma for each of its blocks. */
  readonly relative: readonly Float64Array[];
  /** For each group, the lambda at which it would enter with a weight of 1. */
  readonly scoreNorms: readonly number[];
}

function startOf(blocks: readonly RandomBlock[], from?: readonly Float64Array[]): Float64Array {
  return concatenate(
    blocks.map(({ form }, b) => {
      const loadings = from && form.loadings(from[b]);
      const isLive = loadings && indices(form.size).every((j) => rowNorm(loadings, j) > STUCK);
      return isLive ? from[b] : form.nearest(dense(form.size, form.size, (i, j) => (i === j ? 0.25 : 0)));
    }),
  );
}

export class AdditiveSolver {
  readonly search: Search;
  readonly groups: readonly Group[];
  readonly #y: Matrix;

  constructor(search: Search) {
    const { space } = search;
    const { x, y } = weightedRows({
      ...space.rows.response,
      x: space.fixed.columns.clone(),
      intercept: false,
      blocks: [],
    });
    this.search = search;
    this.groups = groupsOf(space, x);
    this.#y = y;
  }

  /** A term that a chosen one needs is freed of its penalty, so that the model does not hold it at zero. */
  solve(lambdas: Lambdas, random: Support, from?: AdditiveFit): AdditiveFit {
    const { candidates } = this.search.space;
    const freed = new Set(random.members);
    for (let start = from; ; ) {
      const costs = this.groups.map(({ id }) => {
        const weight = freed.has(id) ? 0 : lambdas.weights[id];
        return weight === 0 || weight === Infinity ? weight : lambdas.fixed * weight;
      });
      const fit = withWorkspace(() => this.#alternate(lambdas, costs, random, start));
      const idle = this.groups.filter(({ id }, g) => norm(fit.beta[g]) === 0 && !freed.has(id)).map(({ id }) => id);
      const needed = fit.fitted.support.members
        .flatMap((id) => candidates[id].ancestors)
        .filter((id) => idle.includes(id));
      if (needed.length === 0) return fit;
      for (const id of needed) freed.add(id);
      start = fit;
    }
  }

  #alternate(lambdas: Lambdas, costs: readonly number[], random: Support, from?: AdditiveFit): AdditiveFit {
    const { groups, search } = this;
    const { space } = search;
    const n = space.rows.count;
    const { blocks } = weightedRows(problemOf(space, { ...random, fixedColumns: [] }));
    const knownSigma = space.rows.response.family.normal?.knownSigma ?? null;
    const beta = groups.map(({ x }, g) => (from && costs[g] < Infinity ? from.beta[g] : new Float64Array(x.columns)));
    const residual = Matrix.zeros(n);
    const objective = new ProfiledObjective({ xy: residual, blocks }, { reml: false, rows: n, knownSigma });
    let relative = startOf(blocks, from?.random.key === random.key ? from.relative : undefined);
    const settle = (fitsVariances: boolean): { value: number; converged: boolean } => {
      residual.set(this.#y);
      for (const [g, { x }] of groups.entries())
        if (norm(beta[g]) > 0) addProduct(residual, -1, x, Matrix.from(beta[g]));
      if (!fitsVariances || relative.length === 0) {
        return { value: objective.evaluate(relative, new Float64Array(relative.length)), converged: true };
      }
      const maximum = maximize(objective, relative, { tolerance: 1e-11 });
      relative = maximum.x;
      return maximum;
    };
    const shrink = (own: readonly number[]): number => {
      const [variance, scaled] = [objective.variance, own.map((cost) => cost && cost * objective.variance)];
      const tolerance = TOLERANCE * Math.sqrt(variance);
      return (
        withWorkspace(() => groupDescent(groups, objective.system, scaled, beta, objective.residual, tolerance)) /
        tolerance
      );
    };

    // Any other penalty than the lasso is met by its tangent at the present coefficients.
    const tangent = (): number[] => costs.map((cost, g) => this.#slope(g, cost, beta[g], objective.variance));

    // Until the intercept is in, the variances would mean nothing.
    settle(from !== undefined);
    if (!from) shrink(costs.map((cost) => cost && Infinity));
    let [state, rounds, moved] = [settle(true), 0, Infinity];
    for (; moved > 1 && rounds < MOST_ROUNDS; rounds++) {
      moved = shrink(tangent());
      state = withWorkspace(() => settle(true));
    }

    const active = indices(groups.length).filter((g) => norm(beta[g]) > 0);
    const support = supportOf(space, [...random.members, ...active.map((g) => groups[g].id)], random.ranks);
    const { variance } = objective;
    const coefficients = new Float64Array(space.fixed.kept.length);
    for (const g of active)
      coefficients.set(apply(groups[g].toSpace, beta[g]), space.candidates[groups[g].id].columns[0]);
    const parameters = {
      fixed: Float64Array.from(support.fixedColumns, (column) => coefficients[column]),
      covariance: objective.split(relative).map((own, b) => rescale(blocks[b].form, own, Math.sqrt(variance))),
      family: Float64Array.from(knownSigma === null ? [Math.log(variance) / 2] : []),
    };
    const logLik = state.value + space.rows.response.conditional.constant;
    const converged = moved <= 1 && state.converged;
    const estimate: Estimate = {
      parameters,
      logLik,
      converged,
      iterations: rounds,
      vcov: null,
      effects: null,
      rowScores: null,
      warnings: [],
    };
    const slopes = tangent();
    const score = this.#score(
      objective,
      { support, parameters },
      logLik,
      active.map((g) => ({ x: groups[g].x, beta: beta[g], cost: slopes[g] })),
    );
    const fitted = { support, parameters, estimate, logLik, score };
    const scoreNorms = groups.map((group) => scoreNorm(group, objective.residual) / variance);
    return {
      lambdas,
      share: 1,
      fitted,
      unrelaxed: fitted,
      score,
      beta,
      random,
      relative: objective.split(relative),
      scoreNorms,
    };
  }

  /** The penalty's slope in a group's norm, where the lasso's would be `cost`. The penalty reads glmnet's scale. */
  #slope(g: number, cost: number, beta: Float64Array, variance: number): number {
    if (cost === 0 || cost === Infinity) return cost;
    const { plan, rows } = this.search.space;
    const stretch = norm(this.groups[g].toSpace.values) / Math.sqrt(beta.length);
    const lambda = (cost * variance) / (rows.count * stretch);
    return cost * (plan.penalty.derivative(stretch * norm(beta), lambda) / lambda);
  }

  /** The criterion, which charges for the effective number of coefficients. */
  #score(
    { system, variance, residual }: ProfiledObjective,
    { support, parameters }: Point,
    logLik: number,
    active: readonly { x: Matrix; beta: Float64Array; cost: number }[],
  ): number {
    const width = sum(active.map(({ beta }) => beta.length));
    if (width > this.search.mostCoefficients || !Number.isFinite(logLik)) return Infinity;
    const [columns, curvature] = [Matrix.zeros(residual.rows, width), dense(width, width)];
    let first = 0;
    for (const { x, beta, cost } of active) {
      columns.column(first, x.columns).set(x);
      const size = norm(beta);
      for (const [i, a] of beta.entries()) {
        for (const [j, b] of beta.entries()) {
          curvature.values[first + i + (first + j) * width] =
            ((variance * cost) / size) * (Number(i === j) - (a * b) / size ** 2);
        }
      }
      first += x.columns;
    }
    const size = effectiveSize(system, columns, curvature);
    const { space } = this.search;
    const { criterion } = space.plan;
    if (criterion === CONDITIONAL_BIC) return conditionalBicOf(residual, variance, size);
    return (
      criterion.cost({ ...this.search.sizeOf(support), coefficients: size.marginal }) +
      (criterion.deviance?.(problemOf(space, support), parameters) ?? -2 * logLik)
    );
  }
}

/** The random candidate of `fit` that has the least variance and that the model can do without. */
export function weakestRandomTerm({ space }: Search, { fitted }: AdditiveFit): number | undefined {
  const { support, parameters } = fitted;
  const sizes = support.blocks.flatMap(({ block, columns, form }, b) => {
    const loadings = form.loadings(parameters.covariance[b]);
    return support.members
      .filter((id) => space.candidates[id].block === block && !space.candidates[id].isForced)
      .map((id) => ({
        id,
        size: norm(space.candidates[id].columns.map((column) => rowNorm(loadings, columns.indexOf(column)))),
      }));
  });
  return sizes.sort((a, b) => a.size - b.size).at(0)?.id;
}
