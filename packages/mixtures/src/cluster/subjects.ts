// Every subject's posterior in b at once: its Newton step, its Laplace integral, and a Metropolis-Hastings move.
import { type Random, sum } from "@glmm-select/core";
import { ClusterLikelihoods, mix, type Problem } from "@glmm-select/likelihoods";
import { addScaled, backSmall, factorSmall, forwardSmall, Matrix, scaleRows, withWorkspace } from "@glmm-select/linalg";

/** As much of a marker as its likelihood needs. */
export interface MarkerRows {
  /** Its `x` has the fixed columns that are not random too. */
  readonly problem: Problem;
  /** Where its effects start in b. */
  readonly first: number;
  readonly effects: readonly string[];
}

/** One cluster's normal distribution of b. */
export interface Normal {
  readonly mean: Float64Array;
  readonly precision: Float64Array;
  /** Half the log-determinant of the precision. */
  readonly logRoot: number;
}

export interface Parameters {
  readonly weights: readonly number[];
  readonly normals: readonly Normal[];
  /** For each marker. */
  readonly alphas: readonly Float64Array[];
  readonly families: readonly Float64Array[];
}

const MOST_STEPS = 60;
/** Newton's decrement, in squared standard deviations. */
const SETTLED = 1e-7;

export class Subjects<Own extends MarkerRows = MarkerRows> {
  readonly markers: readonly Own[];
  readonly likelihoods: readonly ClusterLikelihoods[];
  readonly count: number;
  readonly size: number;
  /** Each subject's log f, its gradient, and the markers' blocks of its information, at the effects last expanded. */
  readonly #logF: Matrix;
  readonly #score: Matrix;
  readonly #information: readonly Matrix[];
  /** For each marker, the products of its z columns in the order of the lower triangle. */
  readonly #products: readonly Matrix[];
  /** For each column of `information`, its place in a matrix of all the effects. */
  readonly #entries: readonly { readonly place: number; readonly values: Float64Array }[];
  readonly #own: Matrix;
  readonly #trial: Matrix;
  /** What `#solve` leaves: the root of minus the Hessian, Newton's step, log det of that root, and the decrement. */
  readonly #root: Float64Array;
  readonly #step: Float64Array;
  readonly #gap: Float64Array;
  #logRoot = 0;
  #decrement = 0;

  constructor(markers: readonly Own[]) {
    this.markers = markers;
    this.likelihoods = markers.map(({ problem }) => new ClusterLikelihoods(problem));
    const [n, d] = [this.likelihoods[0].count, sum(markers.map(({ effects }) => effects.length))];
    [this.count, this.size] = [n, d];
    [this.#logF, this.#own, this.#score, this.#trial] = [1, 1, d, d].map((columns) => Matrix.zeros(n, columns));
    [this.#root, this.#step, this.#gap] = [d * d, d, d].map((length) => new Float64Array(length));
    const pairs = markers.map(({ effects }) =>
      effects.flatMap((_, a) => effects.slice(0, a + 1).map((_, b) => [a, b])),
    );
    this.#information = pairs.map(({ length }) => Matrix.zeros(n, length));
    this.#products = this.likelihoods.map(({ block: { z } }, r) => {
      const result = Matrix.zeros(z.rows, pairs[r].length);
      for (const [k, [a, b]] of pairs[r].entries()) scaleRows(result.column(k), z.column(a), z.column(b));
      return result;
    });
    this.#entries = markers.flatMap(({ first }, r) =>
      pairs[r].map(([a, b], k) => ({
        place: first + a + (first + b) * d,
        values: this.#information[r].column(k).values,
      })),
    );
  }

  setParameters({ alphas, families }: Pick<Parameters, "alphas" | "families">): void {
    for (const [r, own] of this.likelihoods.entries()) own.setParameters(alphas[r], families[r]);
  }

  /** Visits one marker's rows at the effects `b`, and returns each subject's log f. */
  visit(r: number, b: Matrix): Matrix {
    return this.likelihoods[r].atOwn(this.#own, b.column(this.markers[r].first, this.markers[r].effects.length));
  }

  #expand(b: Matrix): void {
    this.#logF.clear();
    for (const [r, { block, score, weight }] of this.likelihoods.entries()) {
      addScaled(this.#logF, 1, this.visit(r, b));
      block.grouping.sum(this.#score.column(this.markers[r].first, block.z.columns), block.z, score);
      block.grouping.sum(this.#information[r], this.#products[r], weight);
    }
  }

  /** Returns subject i's log f plus its log prior, at the effects last expanded. */
  #solve(i: number, b: Float64Array, { mean, precision, logRoot }: Normal): number {
    const n = this.count;
    const d = this.size;
    const root = this.#root;
    const step = this.#step;
    const gap = this.#gap;
    const score = this.#score.values;
    for (let a = 0; a < d; a++) gap[a] = b[i + a * n] - mean[a];
    let distance = 0;
    for (let a = 0; a < d; a++) {
      let pull = 0;
      for (let c = 0; c < d; c++) {
        root[c + a * d] = precision[c + a * d];
        pull += precision[c + a * d] * gap[c];
      }
      distance += pull * gap[a];
      step[a] = score[i + a * n] - pull;
    }
    for (const { place, values } of this.#entries) root[place] += values[i];
    this.#logRoot = factorSmall(root, d);
    forwardSmall(root, d, step);
    let decrement = 0;
    for (let a = 0; a < d; a++) decrement += step[a] * step[a];
    this.#decrement = decrement;
    backSmall(root, d, step);
    return this.#logF.values[i] + logRoot - distance / 2;
  }

  /** Moves each row of `b` by a normal proposal about its Newton step. Returns the share accepted. */
  move(b: Matrix, normalOf: (i: number) => Normal, random: Random): number {
    const [n, d, from, to] = [this.count, this.size, b.values, this.#trial.values];
    const [before, noise, root, step] = [new Float64Array(n), new Float64Array(d), this.#root, this.#step];
    this.#expand(b);
    for (let i = 0; i < n; i++) {
      before[i] = this.#solve(i, from, normalOf(i)) + this.#logRoot;
      for (let a = 0; a < d; a++) {
        noise[a] = random.normal();
        before[i] -= (noise[a] * noise[a]) / 2;
      }
      backSmall(root, d, noise);
      for (let a = 0; a < d; a++) to[i + a * n] = from[i + a * n] + step[a] + noise[a];
    }
    this.#expand(this.#trial);
    let accepted = 0;
    for (let i = 0; i < n; i++) {
      // The proposal is not symmetric, so the way back is built at the proposed point.
      let after = this.#solve(i, to, normalOf(i)) + this.#logRoot;
      for (let a = 0; a < d; a++) {
        let entry = 0;
        for (let c = a; c < d; c++) entry += root[c + a * d] * (from[i + c * n] - to[i + c * n] - step[c]);
        after -= (entry * entry) / 2;
      }
      if (!(random.uniform() < Math.exp(after - before[i]))) continue;
      accepted++;
      for (let a = 0; a < d; a++) from[i + a * n] = to[i + a * n];
    }
    return accepted / n;
  }

  /** Each subject's log F in one cluster, by Laplace's approximation about the mode that is reached from `start`. */
  #laplace(out: Float64Array, start: Matrix, normal: Normal): void {
    const [n, d, trial] = [this.count, this.size, this.#trial.set(start).values];
    const [steps, values] = [new Float64Array(n * d), new Float64Array(n).fill(-Infinity)];
    const active = Int32Array.from({ length: n }, (_, i) => i);
    out.fill(-1e100);
    for (let round = 0, left = n; round < MOST_STEPS && left > 0; round++) {
      this.#expand(this.#trial);
      let kept = 0;
      for (let k = 0; k < left; k++) {
        const i = active[k];
        const value = this.#solve(i, trial, normal);
        const isBetter = value >= values[i] - 1e-9 && this.#logRoot < Infinity;
        if (isBetter) {
          values[i] = value;
          out[i] = value + this.#decrement / 2 - this.#logRoot;
          if (this.#decrement < SETTLED) continue;
        }
        for (let a = 0; a < d; a++) {
          steps[i * d + a] = isBetter ? this.#step[a] : steps[i * d + a] / 2;
          trial[i + a * n] += isBetter ? steps[i * d + a] : -steps[i * d + a];
        }
        active[kept++] = i;
      }
      left = kept;
    }
  }

  /** The log-likelihood. Writes the class probabilities, a column for each cluster, to `probabilities`. */
  logLik(parameters: Parameters, start: Matrix, probabilities?: Float32Array): number {
    this.setParameters(parameters);
    return withWorkspace(() => {
      const [logF, posterior] = [0, 1].map(() => Matrix.zeros(this.count, parameters.normals.length));
      for (const [k, normal] of parameters.normals.entries()) this.#laplace(logF.column(k).values, start, normal);
      const result = mix(posterior, Matrix.zeros(this.count), logF, parameters.weights);
      probabilities?.set(posterior.values);
      return result + sum(this.markers.map(({ problem }) => problem.conditional.constant));
    });
  }
}
