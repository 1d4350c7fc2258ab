/// <reference path="./alea.d.ts" />
import alea from "seedrandom/lib/alea.js";
import { indices } from "./arrays.js";

/** A seeded generator of random numbers. A family's `sample` receives one, so that simulations repeat. */
export interface Random {
  /** Strictly between 0 and 1. */
  uniform(): number;
  /** With mean 0 and sd 1. */
  normal(): number;
  /** With scale 1. */
  gamma(shape: number): number;
  /** With the two shapes given, and so the mean a / (a + b). */
  beta(a: number, b: number): number;
  /** A count whose mean and variance are both `mean`. */
  poisson(mean: number): number;
  /** The number of successes, and not their proportion. */
  binomial(trials: number, probability: number): number;
  /** The numbers 0 to `count` - 1 in random order. */
  permutation(count: number): number[];
}

/** A reproducible generator. Each `stream` under one seed is independent, so replicates can run in any order. */
export function createRandom(seed: number | string, stream: string | number = ""): Random {
  const next = alea(`${seed}/${stream}`);
  const uniform = (): number => next() + 2 ** -33;
  const normal = (): number => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

  // Marsaglia and Tsang (2000).
  const gamma = (shape: number): number => {
    if (shape < 1) return gamma(shape + 1) * uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    for (;;) {
      const z = normal();
      const v = (1 + z / Math.sqrt(9 * d)) ** 3;
      if (v > 0 && Math.log(uniform()) < 0.5 * z * z + d * (1 - v + Math.log(v))) return d * v;
    }
  };

  const beta = (a: number, b: number): number => {
    const first = gamma(a);
    return first / (first + gamma(b));
  };

  // The median of n uniforms is beta-distributed, which halves a large problem at each step.
  const binomial = (trials: number, probability: number): number => {
    if (trials > 32) {
      const rank = Math.ceil(trials / 2);
      const cut = beta(rank, trials + 1 - rank);
      return cut < probability
        ? rank + binomial(trials - rank, (probability - cut) / (1 - cut))
        : binomial(rank - 1, probability / cut);
    }
    let successes = 0;
    for (let trial = 0; trial < trials; trial++) if (uniform() < probability) successes++;
    return successes;
  };

  // The time of the k-th arrival is gamma-distributed, which skips most of a large mean.
  const poisson = (mean: number): number => {
    if (!Number.isFinite(mean)) return mean;
    if (mean > 32) {
      const arrivals = Math.floor(0.875 * mean);
      const time = gamma(arrivals);
      return time < mean ? arrivals + poisson(mean - time) : binomial(arrivals - 1, mean / time);
    }
    let count = 0;
    for (let product = uniform(), floor = Math.exp(-mean); product > floor; product *= uniform()) count++;
    return count;
  };

  const permutation = (count: number): number[] => {
    const order = indices(count);
    for (let i = count - 1; i > 0; i--) {
      const j = Math.floor(uniform() * (i + 1));
      [order[i], order[j]] = [order[j], order[i]];
    }
    return order;
  };

  return { uniform, normal, gamma, beta, poisson, binomial, permutation };
}
