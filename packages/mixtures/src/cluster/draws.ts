// What is done with the draws: undoing switched labels, intervals, and the checks of convergence.
import { dot, indices, sum } from "@glmm-select/core";
import type { Draw } from "./chain.js";

const MOST_ROUNDS = 50;

function permutationsOf(items: readonly number[]): number[][] {
  if (items.length <= 1) return [[...items]];
  return items.flatMap((item, k) => permutationsOf(items.toSpliced(k, 1)).map((rest) => [item, ...rest]));
}

function permuted(draw: Draw, order: readonly number[]): Draw {
  if (order.every((from, k) => from === k)) return draw;
  const n = draw.probabilities.length / order.length;
  const probabilities = new Float32Array(draw.probabilities.length);
  for (const [k, from] of order.entries())
    probabilities.set(draw.probabilities.subarray(from * n, (from + 1) * n), k * n);
  const pick = <T>(values: readonly T[]): T[] => order.map((from) => values[from]);
  return { ...draw, weights: pick(draw.weights), normals: pick(draw.normals), sizes: pick(draw.sizes), probabilities };
}

export function meanProbabilities(draws: readonly Pick<Draw, "probabilities">[]): Float64Array {
  const result = new Float64Array(draws[0].probabilities.length);
  for (const { probabilities } of draws)
    for (let e = 0; e < result.length; e++) result[e] += probabilities[e] / draws.length;
  return result;
}

/** Stephens's (2000) relabelling, from the draw that fits best. The clusters end up by falling weight. */
export function relabel(given: readonly Draw[]): Draw[] {
  const count = given[0].weights.length;
  const [orders, n] = [permutationsOf(indices(count)), given[0].probabilities.length / count];
  let draws = [...given];
  let centre = meanProbabilities([draws.reduce((best, draw) => (draw.deviance < best.deviance ? draw : best))]);
  for (let round = 0; round < MOST_ROUNDS && count > 1; round++) {
    const logs = indices(count).map((k) => centre.slice(k * n, (k + 1) * n).map((p) => Math.log(p + 1e-12)));
    const next = draws.map((draw) => {
      const agreement = logs.map((own) =>
        indices(count).map((from) => dot(own, draw.probabilities.subarray(from * n, (from + 1) * n))),
      );
      const scores = orders.map((order) => order.reduce((total, from, k) => total + agreement[k][from], 0));
      return permuted(draw, orders[scores.indexOf(Math.max(...scores))]);
    });
    if (round > 0 && next.every((draw, s) => draw === draws[s])) break;
    [draws, centre] = [next, meanProbabilities(next)];
  }
  const weights = indices(count).map((k) => sum(draws.map((draw) => draw.weights[k])));
  const order = indices(count).sort((a, b) => weights[b] - weights[a]);
  return draws.map((draw) => permuted(draw, order));
}

/** The shortest interval that holds 95% of the values. */
export function shortestInterval(values: ArrayLike<number>): [number, number] {
  const sorted = Float64Array.from(values).sort();
  const span = Math.min(sorted.length - 1, Math.round(0.95 * sorted.length));
  let best = 0;
  for (let i = 1; i + span < sorted.length; i++)
    if (sorted[i + span] - sorted[i] < sorted[best + span] - sorted[best]) best = i;
  return [sorted[best], sorted[best + span]];
}

export function meanAndVariance(values: readonly number[]): [number, number] {
  const mean = sum(values) / values.length;
  return [mean, sum(values.map((value) => (value - mean) ** 2)) / (values.length - 1)];
}

/** Split R-hat, and the effective size by Geyer's initial positive sequence, for two chains end to end. */
export function mixingOf(values: readonly number[]): { rhat: number; effectiveSize: number } {
  const n = Math.floor(values.length / 4);
  const halves = [0, n, values.length / 2, values.length / 2 + n].map((first) => values.slice(first, first + n));
  const moments = halves.map(meanAndVariance);
  const within = sum(moments.map(([, variance]) => variance)) / 4;
  if (!(within > 0)) return { rhat: 1, effectiveSize: values.length };
  const pooled = ((n - 1) / n) * within + meanAndVariance(moments.map(([mean]) => mean))[1];
  const centred = halves.map((half, c) => Float64Array.from(half, (value) => value - moments[c][0]));
  const correlation = (lag: number): number =>
    1 - (within - sum(centred.map((half) => dot(half.subarray(lag), half))) / (4 * n)) / pooled;
  let time = -1;
  for (let lag = 0; lag + 1 < n; lag += 2) {
    const pair = correlation(lag) + correlation(lag + 1);
    if (pair <= 0) break;
    time += 2 * pair;
  }
  return { rhat: Math.sqrt(pooled / within), effectiveSize: (4 * n) / Math.max(1, time) };
}
