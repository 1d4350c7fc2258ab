import { createRandom, normalQuantile } from "@glmm-select/core";
import type { Domain, Rule } from "../integral/rule.js";

/** The most numbers that a `Sampler` keeps for later models. */
const MOST_KEPT = 2 ** 21;

/** Independent batches of antithetic pairs, so that the batches' spread measures the Monte Carlo error. */
export interface Sample extends Rule {
  readonly batches: number;
  batch(index: number): Rule;
}

/**
 * A normal z becomes e = z + c z^3, whose tails outlast any normal's, so the weights stay bounded however skewed the
 * integrand is. Each effect adds about 42 c^2 to the variance of the log-weight, so c falls with their number.
 */
function stretchFor(effects: number): number {
  return 0.12 / effects ** 0.75;
}

/** Makes the same draws for the same effect in every model, so that their log-likelihoods compare. */
export class Sampler {
  readonly #seed: number | string;
  readonly #kept = new Map<string, Float64Array>();
  #keptCount = 0;

  constructor(seed: number | string) {
    this.#seed = seed;
  }

  /** `count` normals for each level, a level's being one from each of `count` equally likely strata, in random order. */
  #normals(stream: string, levels: number, count: number): Float64Array {
    const key = `${stream}/${levels}/${count}`;
    const known = this.#kept.get(key);
    if (known) return known;
    const random = createRandom(0, `${this.#seed}/${key}`);
    const result = new Float64Array(levels * count);
    for (let level = 0; level < levels; level++) {
      const shift = random.uniform();
      for (let k = 0; k < count; k++) {
        const other = Math.floor(random.uniform() * (k + 1));
        result[level + k * levels] = result[level + other * levels];
        result[level + other * levels] = normalQuantile((k + shift) / count);
      }
    }
    if (this.#keptCount + result.length <= MOST_KEPT) {
      this.#kept.set(key, result);
      this.#keptCount += result.length;
    }
    return result;
  }

  /** At least `draws` draws. */
  sample({ system, components }: Domain, draws: number, batches: number): Sample {
    const { size, factors } = system;
    const { count } = components;
    const owner = components.effects.index;
    const stretches = Float64Array.from(components.sizes, stretchFor);
    const perBatch = Math.ceil(draws / (2 * batches));
    const nodes = new Float64Array(size * perBatch * batches);
    /** log (density of a standard normal / density of the draws) + |e|^2 / 2 */
    const logRatios = new Float64Array(count * perBatch * batches);
    const masses = Array.from({ length: batches }, () => new Float64Array(count));
    const [squares, slopes] = [new Float64Array(count), new Float64Array(count)];

    for (let batch = 0; batch < batches; batch++) {
      const columns = factors.flatMap(({ grouping: { levels }, a }, f) => {
        const twins = factors.slice(0, f).filter(({ grouping }) => grouping.levels === levels).length;
        return Array.from({ length: a.columns }, (_, j) => this.#normals(`${batch}/${twins}/${j}`, levels, perBatch));
      });
      for (let k = 0, pair = batch * perBatch; k < perBatch; k++, pair++) {
        squares.fill(0);
        slopes.fill(1);
        let j = 0;
        for (const normals of columns) {
          const levels = normals.length / perBatch;
          for (let level = 0; level < levels; level++, j++) {
            const z = normals[level + k * levels];
            const c = owner[j];
            const e = z + stretches[c] * z * z * z;
            nodes[j + pair * size] = e;
            logRatios[c + pair * count] += (z * z) / 2;
            slopes[c] *= 1 + 3 * stretches[c] * z * z;
            squares[c] += e * e;
          }
        }
        for (let c = 0; c < count; c++) {
          logRatios[c + pair * count] += Math.log(slopes[c]);
          masses[batch][c] += 2 * Math.exp(logRatios[c + pair * count] - squares[c] / 2);
        }
      }
    }

    // Weights that sum to 1 make the rule exact for a normal integrand, so only the departure from one is noisy.
    const ruleOf = (first: number, length: number): Rule => {
      const own = masses.slice(first, first + length);
      const logMass = own[0].map((_, c) => Math.log(own.reduce((total, mass) => total + mass[c], 0)));
      return {
        count: 2 * perBatch * length,
        write(k, { values: node }, { values: logWeights }) {
          const pair = first * perBatch + (k >> 1);
          const sign = k & 1 ? -1 : 1;
          for (let j = 0, from = pair * size; j < size; j++) node[j] = sign * nodes[from + j];
          for (let c = 0, from = pair * count; c < count; c++) logWeights[c] = logRatios[from + c] - logMass[c];
        },
      };
    };
    return { ...ruleOf(0, batches), batches, batch: (index) => ruleOf(index, 1) };
  }
}
