// The search for the best mode of a likelihood that has many, and no upper bound.
import { concatenate, createRandom, indices, type Random, type Reporter, sum } from "@glmm-select/core";
import { apply, at, Cholesky, type Dense, dense, outerProduct, product } from "@glmm-select/linalg";
import { maximize } from "@glmm-select/optimize";
import { kMeans } from "../subjects.js";
import type { LinearClass } from "./linear-class.js";
import { type ClassFit, climb, columnOf } from "./mixture-objective.js";

/** A class with a residual sd below this share of the largest has collapsed onto a few rows. */
const COLLAPSED = 0.01;
/** Log-likelihoods this close are one mode. */
const SAME_MODE = 0.01;
const STEPS_PER_ROUND = 25;
const MOST_ROUNDS = 20;

export function rowsIn({ panel: { starts } }: LinearClass, weights: Float64Array): number {
  return sum(weights.map((weight, i) => weight * (starts[i + 1] - starts[i])));
}

/** Whether a class has emptied, has no more rows than parameters, or has lost its variance. */
export function isDegenerate({ classes, thetas, posterior, logLik }: ClassFit): boolean {
  const logSigmas = thetas.map((theta) => theta[theta.length - 1]);
  const isTooSmall = (own: LinearClass, k: number): boolean =>
    !(sum(columnOf(posterior, k)) >= 2 - 1e-3 && rowsIn(own, columnOf(posterior, k)) > own.df);
  return (
    !Number.isFinite(logLik) ||
    Math.min(...logSigmas) - Math.max(...logSigmas) < Math.log(COLLAPSED) ||
    (classes.length > 1 && classes.some(isTooSmall))
  );
}

/** By falling weight. */
export function inOrder(fit: ClassFit): { fit: ClassFit; order: number[] } {
  const order = indices(fit.weights.length).sort((a, b) => fit.weights[b] - fit.weights[a]);
  const pick = <V>(values: readonly V[]): V[] => order.map((k) => values[k]);
  const posterior = dense(fit.posterior.rows, order.length, (i, k) => at(fit.posterior, i, order[k]));
  return {
    fit: { ...fit, classes: pick(fit.classes), thetas: pick(fit.thetas), weights: pick(fit.weights), posterior },
    order,
  };
}

/** The one-class fit, from least squares with the variance shared between the subjects and the rows. */
export function fitOneClass(own: LinearClass): ClassFit {
  const { x, y, z } = own.panel;
  const column = (values: Float64Array): Dense => ({ rows: values.length, columns: 1, values });
  const transposed = dense(x.columns, x.rows, (i, j) => at(x, j, i));
  const beta = new Cholesky(product(x, transposed)).solve(product(x, column(y)).values);
  const fitted = product(transposed, column(beta)).values;
  const variance = sum(y.map((value, i) => (value - fitted[i]) ** 2)) / y.length / 2;
  const share = (variance * y.length) / sum(z.values.map((value) => value * value));
  const spread = own.form?.nearest(dense(z.rows, z.rows, (a, b) => Number(a === b) * share)) ?? [];
  return climb({ classes: [own], thetas: [concatenate([beta, spread, [Math.log(variance) / 2]])], weights: [1] });
}

/** Each subject's score under one class, whitened: the directions in which it pulls the model. */
function pullsOf({ classes: [own], thetas: [theta] }: ClassFit): Dense {
  const { size, subjects } = own;
  const scores = dense(size, subjects);
  own.evaluate(theta, new Float64Array(subjects), scores.values);
  const kept = [...indices(own.panel.x.rows), size - 1];
  const scales = kept.map((j) => Math.sqrt(sum(indices(subjects).map((i) => at(scores, j, i) ** 2))) || 1);
  return dense(subjects, kept.length, (i, j) => at(scores, kept[j], i) / scales[j]);
}

/** In turn: k-means on the pulls, random cuts along one pull or a random blend of them, and a random partition. */
function partition(pulls: Dense, count: number, attempt: number, random: Random): number[] {
  if (attempt % 4 === 0) return kMeans(pulls, count, random);
  if (attempt % 4 === 3) return random.permutation(pulls.rows).map((i) => i % count);
  const [only] = random.permutation(pulls.columns);
  const direction = indices(pulls.columns).map((j) => (attempt % 4 === 1 ? Number(j === only) : random.normal()));
  const along = apply(pulls, direction);
  const sorted = along.toSorted();
  const cuts = indices(count - 1).map(() => sorted[Math.floor((0.1 + 0.8 * random.uniform()) * sorted.length)]);
  return Array.from(along, (value) => cuts.filter((cut) => value > cut).length);
}

/** Climbs in rounds, and gives up a start that is heading for a spike, or that creeps along far below `rival`. */
function climbFrom(from: Pick<ClassFit, "classes" | "thetas" | "weights">, rival: number): ClassFit {
  const options = { tolerance: 1e-5, maxIterations: STEPS_PER_ROUND };
  let [fit, gain] = [climb(from, options), Infinity];
  for (let round = 1; round < MOST_ROUNDS && !fit.converged && !isDegenerate(fit); round++) {
    if (fit.logLik + 2 * gain < rival - 1) break;
    const next = climb(fit, options);
    [fit, gain] = [next, next.logLik - fit.logLik];
  }
  return fit;
}

export interface Mode {
  readonly fit: ClassFit;
  /** The starts that were made, and those that reached this mode. */
  readonly starts: number;
  readonly hits: number;
}

export interface Search {
  readonly starts: number | undefined;
  readonly seed: number | string;
  readonly report: Reporter;
}

/** By default the search ends early once this many starts agree on the best mode, and none has found another. */
const ENOUGH_HITS = 20;
const USUAL_STARTS = 40;

/** The best mode with `count` classes that is not degenerate, or null if no start finds one. */
export function bestMode(single: ClassFit, count: number, { starts, seed, report }: Search): Mode | null {
  if (count === 1) return { fit: single, starts: 1, hits: 1 };
  const [own, pulls] = [single.classes[0], pullsOf(single)];
  if (own.subjects < 2 * count) return null;
  const most = starts ?? USUAL_STARTS * (count - 1);
  // A loading of zero is a stationary point, so each class starts with some variance of its own.
  const { beta, loadings, logSigma } = own.unpack(single.thetas[0]);
  const covariance = outerProduct(loadings);
  for (let a = 0; a < covariance.rows; a++)
    covariance.values[a * (covariance.rows + 1)] += 0.05 * Math.exp(2 * logSigma);
  const origin = concatenate([beta, own.form?.nearest(covariance) ?? [], [logSigma]]);
  let best: ClassFit | null = null;
  let [hits, made] = [0, 0];
  for (; made < most && (starts !== undefined || hits < Math.max(made, ENOUGH_HITS)); made++) {
    report(`starts for ${count} classes`, made, most);
    const labels = partition(pulls, count, made, createRandom(seed, `classes/${count}/${made}`));
    const shares = indices(count).map((k) => labels.map((label) => (label === k ? 0.98 : 0.02 / (count - 1))));
    const thetas = shares.map((share) => maximize(own.weighted(share), origin, { maxIterations: 3 }).x);
    const fit = climbFrom(
      { classes: shares.map(() => own), thetas, weights: shares.map(sum) },
      best?.logLik ?? -Infinity,
    );
    if (isDegenerate(fit)) continue;
    const gain: number = best ? fit.logLik - best.logLik : Infinity;
    if (gain > SAME_MODE) hits = 0;
    if (gain > -SAME_MODE) hits++;
    if (gain > 0) best = fit;
  }
  if (!best) return null;
  const polished = climb(best);
  return { fit: inOrder(isDegenerate(polished) ? best : polished).fit, starts: made, hits };
}
