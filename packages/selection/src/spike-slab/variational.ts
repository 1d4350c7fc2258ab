// Coordinate ascent on the evidence lower bound, with a point mass as the spike and a Laplace slab.
// A term is in with probability `inclusion`, and then its coefficients are independent N(means, variances).
import { digamma, indices, LOG_TWO_PI, sum } from "@glmm-select/core";
import { addProduct, addScaled, inner, Matrix, withWorkspace } from "@glmm-select/linalg";
import { betaDivergence, gammaDivergence, meanLogs, type Pair, PRIOR } from "./factors.js";
import type { Direction, Noise } from "./noise.js";

export interface TermColumns {
  readonly first: number;
  readonly count: number;
  /** A forced term has a flat prior. */
  readonly isForced: boolean;
}

const MOST_PASSES = 300;
const TOLERANCE = 1e-6;
/** As if some terms were in already. The vague prior itself charges each column so much that a wide term never enters. */
const FIRST_SLAB: Pair = [10, 50];

const entropy = (variance: number): number => (Math.log(variance) + LOG_TWO_PI + 1) / 2;
const surprise = (probability: number): number => (probability > 0 ? -probability * Math.log(probability) : 0);

export class Variational {
  readonly noise: Noise;
  readonly inclusion: Float64Array;
  readonly means: Float64Array;
  readonly variances: Float64Array;
  /** After each pass. */
  readonly bounds: number[] = [];
  readonly #terms: readonly TermColumns[];
  readonly #x: Matrix;
  readonly #y: Matrix;
  readonly #all: Direction;
  readonly #columns: readonly (Direction & { readonly x: Matrix })[];
  /** x'P x for each column. */
  readonly #curvatures: Float64Array;
  /** P times the residuals. */
  readonly #pull: Matrix;
  #share: Pair;
  #slab: Pair = FIRST_SLAB;

  constructor(x: Matrix, y: Matrix, terms: readonly TermColumns[], noise: Noise) {
    this.noise = noise;
    this.inclusion = Float64Array.from(terms, ({ isForced }) => Number(isForced));
    this.means = new Float64Array(x.columns);
    this.variances = new Float64Array(x.columns).fill(1);
    [this.#terms, this.#x, this.#y] = [terms, x, y];
    const all = this.#direction(x.columns);
    this.#all = all;
    this.#columns = indices(x.columns).map((k) => ({
      x: x.column(k),
      projected: all.projected.column(k),
      effects: all.effects.column(k),
    }));
    this.#curvatures = new Float64Array(x.columns);
    this.#pull = Matrix.zeros(x.rows);
    this.#share = [1, Math.max(1, terms.filter(({ isForced }) => !isForced).length)];
    this.#project();
  }

  #direction(columns = 1): Direction {
    return { projected: Matrix.zeros(this.#x.rows, columns), effects: Matrix.zeros(this.noise.system.size, columns) };
  }

  /** The posterior mean of each coefficient. */
  coefficients(): Float64Array {
    const result = this.means.slice();
    for (const [t, { first, count }] of this.#terms.entries())
      for (let k = first; k < first + count; k++) result[k] *= this.inclusion[t];
    return result;
  }

  #residuals(): Matrix {
    return addProduct(this.#y.clone(), -1, this.#x, Matrix.from(this.coefficients()));
  }

  #projected(v: Matrix): Direction {
    const direction = this.#direction();
    this.noise.project(direction, v);
    return direction;
  }

  #project(): void {
    this.noise.project(this.#all, this.#x);
    for (const [k, { x, projected }] of this.#columns.entries()) this.#curvatures[k] = inner(x, projected);
    withWorkspace(() => this.#pull.set(this.#projected(this.#residuals()).projected));
  }

  /** How strongly each term would pull now, whatever its width. */
  strengths(): number[] {
    const squared = (k: number): number => inner(this.#columns[k].x, this.#pull) ** 2 / this.#curvatures[k];
    return this.#terms.map(({ first, count }) => sum(indices(count, first).map(squared)) / count);
  }

  /** A term's part of the predictor when it is in. */
  #contribution({ first, count }: TermColumns): Matrix {
    return addProduct(
      Matrix.zeros(this.#x.rows),
      1,
      this.#x.column(first, count),
      Matrix.from(this.means.subarray(first, first + count)),
    );
  }

  /** The square u'P u of that part. */
  #square(term: TermColumns): number {
    if (term.count === 1) return this.#curvatures[term.first] * this.means[term.first] ** 2;
    return withWorkspace(() => {
      const u = this.#contribution(term);
      return inner(u, this.#projected(u).projected);
    });
  }

  #shift({ first, count }: TermColumns, share: number): void {
    for (let k = first; k < first + count; k++)
      addScaled(this.#pull, share * this.means[k], this.#columns[k].projected);
  }

  /** The part of the bound that a term's slab and its variances add when it is in. */
  #slabTerms({ first, count, isForced }: TermColumns): number {
    const [shape, scale] = this.#slab;
    const rate = Math.sqrt(shape / scale);
    const constant = isForced ? 0 : digamma(shape) - Math.log(2 * rate * scale);
    let result = 0;
    for (let k = first; k < first + count; k++) {
      const variance = this.variances[k];
      result += constant + entropy(variance) - (this.#curvatures[k] * variance) / 2;
      if (!isForced) result -= rate * Math.sqrt(this.means[k] ** 2 + variance);
    }
    return result;
  }

  /** Updates each term in turn. */
  sweep(order: readonly number[]): void {
    const { means, variances, inclusion } = this;
    const [logIn, logOut] = meanLogs(this.#share);
    for (const t of order) {
      const term = this.#terms[t];
      const { first, count, isForced } = term;
      const rate = isForced ? 0 : Math.sqrt(this.#slab[0] / this.#slab[1]);
      // The coefficients are fitted as if the term were in.
      this.#shift(term, inclusion[t] - 1);
      for (let k = first; k < first + count; k++) {
        const [{ x, projected }, curvature, old] = [this.#columns[k], this.#curvatures[k], means[k]];
        const target = inner(x, this.#pull) + curvature * old;
        for (let round = 0; round < 3; round++) {
          variances[k] = 1 / (curvature + rate / Math.sqrt(means[k] ** 2 + variances[k]));
          means[k] = variances[k] * target;
        }
        addScaled(this.#pull, old - means[k], projected);
      }
      if (isForced) continue;
      let logit = logIn - logOut + this.#slabTerms(term) + this.#square(term) / 2;
      for (let k = first; k < first + count; k++) logit += means[k] * inner(this.#columns[k].x, this.#pull);
      inclusion[t] = 1 / (1 + Math.exp(-logit));
      this.#shift(term, 1 - inclusion[t]);
    }
  }

  #bound(): number {
    const [logIn, logOut] = meanLogs(this.#share);
    const terms = this.#terms.map((term, t) => {
      const own = this.inclusion[t];
      const prior = term.isForced ? 0 : own * logIn + (1 - own) * logOut + surprise(own) + surprise(1 - own);
      return prior + own * (this.#slabTerms(term) - ((1 - own) * this.#square(term)) / 2);
    });
    const divergences = betaDivergence(this.#share, PRIOR.share) + gammaDivergence(this.#slab, PRIOR.slab);
    return (
      sum(terms) + this.noise.bound() - divergences - withWorkspace(() => inner(this.#residuals(), this.#pull)) / 2
    );
  }

  #updateOthers(): void {
    const rate = Math.sqrt(this.#slab[0] / this.#slab[1]);
    const [share, slab]: [number, number][] = [[...PRIOR.share], [...PRIOR.slab]];
    withWorkspace(() => {
      const directions: [number, Direction][] = [[1, this.#projected(this.#residuals())]];
      for (const [t, term] of this.#terms.entries()) {
        const own = this.inclusion[t];
        const doubt = own * (1 - own);
        if (term.count > 1) directions.push([doubt, this.#projected(this.#contribution(term))]);
        for (const k of indices(term.count, term.first)) {
          const [square, variance] = [this.means[k] ** 2, this.variances[k]];
          directions.push([own * variance + (term.count > 1 ? 0 : doubt * square), this.#columns[k]]);
          if (!term.isForced) slab[1] += (own * (Math.sqrt(square + variance) / rate + 1 / rate ** 2)) / 2;
        }
        if (!term.isForced)
          [share[0], share[1], slab[0]] = [share[0] + own, share[1] + 1 - own, slab[0] + own * term.count];
      }
      this.noise.update(directions);
    });
    [this.#share, this.#slab] = [share, slab];
    this.#project();
  }

  /** Returns whether the bound settled. */
  run(order: readonly number[], onPass: (pass: number) => void): boolean {
    for (let pass = 0; pass < MOST_PASSES; pass++) {
      onPass(pass);
      if (pass > 0) this.#updateOthers();
      this.sweep(order);
      const [previous = -Infinity, bound] = [this.bounds.at(-1), this.#bound()];
      this.bounds.push(bound);
      if (Math.abs(bound - previous) < TOLERANCE * (1 + Math.abs(bound))) return true;
    }
    return false;
  }
}
