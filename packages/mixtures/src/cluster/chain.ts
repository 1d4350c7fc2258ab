// The Gibbs sampler of Komárek and Komárková (2013), with their priors.
import { dot, indices, type Random, sum } from "@glmm-select/core";
import {
  addCrossProduct,
  addGram,
  backSmall,
  factorSmall,
  forwardSmall,
  Matrix,
  scaleRows,
  toMatrix,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { kMeans } from "../subjects.js";
import type { Marker, Study } from "./markers.js";
import type { Normal, Parameters, Subjects } from "./subjects.js";

export interface Draw extends Parameters {
  readonly sizes: readonly number[];
  readonly deviance: number;
  /** A column for each cluster. */
  readonly probabilities: Float32Array;
}

export interface Schedule {
  readonly burnIn: number;
  readonly draws: number;
  readonly thin: number;
}

/** Of the clusters' means, in the single fits' standard deviations. */
const PRIOR_VARIANCE = 36;
/** Of the shared coefficients' prior, in the predictor's unit. */
const COEFFICIENT_SD = 100;
const HYPER_SHAPE = 0.2;

/** A draw from the normal with this precision and this precision times its mean. Both are overwritten. */
export function drawNormal(precision: Float64Array, shift: Float64Array, random: Random): Float64Array {
  const d = shift.length;
  factorSmall(precision, d);
  forwardSmall(precision, d, shift);
  for (let a = 0; a < d; a++) shift[a] += random.normal();
  backSmall(precision, d, shift);
  return shift;
}

/** Bartlett's construction, for the scale that is the inverse of `rate`, which is overwritten. */
function drawWishart(df: number, rate: Float64Array, d: number, random: Random): Omit<Normal, "mean"> {
  let logRoot = -factorSmall(rate, d);
  const [precision, column] = [new Float64Array(d * d), new Float64Array(d)];
  for (let j = 0; j < d; j++) {
    for (let a = 0; a < d; a++) column[a] = a > j ? random.normal() : 0;
    column[j] = Math.sqrt(2 * random.gamma((df - j) / 2));
    logRoot += Math.log(column[j]);
    backSmall(rate, d, column);
    for (let a = 0; a < d; a++) for (let c = 0; c < d; c++) precision[a + c * d] += column[a] * column[c];
  }
  return { precision, logRoot };
}

export class Chain {
  /** The mean share of the subjects' moves that were accepted. */
  acceptance = 0;
  readonly #subjects: Subjects<Marker>;
  readonly #random: Random;
  readonly #b: Matrix;
  readonly #labels: number[];
  readonly #alphas: Float64Array[];
  readonly #families: Float64Array[];
  /** The hyperparameters: of each effect's precision, and of each Gaussian marker's. */
  readonly #scales: Float64Array;
  readonly #rates: number[];
  #normals: Normal[];
  #weights: number[] = [];

  constructor({ start, markers }: Study, subjects: Subjects<Marker>, count: number, random: Random) {
    const d = subjects.size;
    [this.#subjects, this.#random, this.#b] = [subjects, random, toMatrix(start)];
    this.#labels = kMeans(start, count, random);
    this.#alphas = markers.map((marker) => marker.start.alpha);
    this.#families = markers.map((marker) => marker.start.family);
    this.#scales = new Float64Array(d).fill(1);
    this.#rates = this.#families.map(([logSigma]) => Math.exp(2 * logSigma));
    const precision = Float64Array.from(indices(d * d), (e) => Number(e % (d + 1) === 0));
    this.#normals = indices(count).map(() => ({ mean: new Float64Array(d), precision, logRoot: 0 }));
  }

  #sizes(): number[] {
    const sizes = this.#normals.map(() => 0);
    for (const label of this.#labels) sizes[label]++;
    return sizes;
  }

  #drawClusters(): void {
    const [{ count: n, size: d }, random, b, labels] = [this.#subjects, this.#random, this.#b.values, this.#labels];
    const sizes = this.#sizes();
    const raw = sizes.map((size) => random.gamma(1 + size));
    this.#weights = raw.map((value) => value / sum(raw));
    this.#normals = this.#normals.map(({ precision }, k) => {
      const totals = new Float64Array(d);
      for (let i = 0; i < n; i++) if (labels[i] === k) for (let a = 0; a < d; a++) totals[a] += b[i + a * n];
      const information = precision.map((value, e) => sizes[k] * value + Number(e % (d + 1) === 0) / PRIOR_VARIANCE);
      const mean = drawNormal(
        information,
        totals.map((_, a) => dot(precision.subarray(a * d, (a + 1) * d), totals)),
        random,
      );
      const rate = new Float64Array(d * d);
      for (let i = 0; i < n; i++) {
        if (labels[i] !== k) continue;
        for (let a = 0; a < d; a++) {
          const gap = b[i + a * n] - mean[a];
          for (let c = a; c < d; c++) rate[c + a * d] += gap * (b[i + c * n] - mean[c]);
        }
      }
      for (let a = 0; a < d; a++) rate[a * (d + 1)] += this.#scales[a];
      return { mean, ...drawWishart(d + 1 + sizes[k], rate, d, random) };
    });
    for (let a = 0; a < d; a++) {
      const rate = 10 / PRIOR_VARIANCE + sum(this.#normals.map(({ precision }) => precision[a * (d + 1)])) / 2;
      this.#scales[a] = random.gamma(HYPER_SHAPE + (sizes.length * (d + 1)) / 2) / rate;
    }
  }

  #drawLabels(): void {
    const [{ count: n, size: d }, b, normals] = [this.#subjects, this.#b.values, this.#normals];
    const priors = normals.map(({ logRoot }, k) => Math.log(this.#weights[k]) + logRoot);
    const [odds, gap] = [new Float64Array(normals.length), new Float64Array(d)];
    for (let i = 0; i < n && normals.length > 1; i++) {
      let top = -Infinity;
      for (let k = 0; k < normals.length; k++) {
        const { mean, precision } = normals[k];
        let value = priors[k];
        for (let a = 0; a < d; a++) {
          gap[a] = b[i + a * n] - mean[a];
          let pull = (precision[a * (d + 1)] * gap[a]) / 2;
          for (let c = 0; c < a; c++) pull += precision[c + a * d] * gap[c];
          value -= pull * gap[a];
        }
        odds[k] = value;
        top = Math.max(top, value);
      }
      let running = 0;
      for (let k = 0; k < odds.length; k++) odds[k] = running += Math.exp(odds[k] - top);
      const target = running * this.#random.uniform();
      let label = 0;
      while (label < odds.length - 1 && odds[label] < target) label++;
      this.#labels[i] = label;
    }
  }

  /** The log posterior of marker r's coefficients at `alpha`, with the root of its information and its gradient. */
  #expandCoefficients(
    r: number,
    alpha: Float64Array,
  ): { value: number; root: Float64Array; logRoot: number; centre: Float64Array } {
    const [own, { problem }, p] = [this.#subjects.likelihoods[r], this.#subjects.markers[r], alpha.length];
    own.setParameters(alpha, this.#families[r]);
    const value = total(this.#subjects.visit(r, this.#b)) - dot(alpha, alpha) / (2 * COEFFICIENT_SD ** 2);
    return withWorkspace(() => {
      const { x } = problem;
      const root = addGram(Matrix.zeros(p, p), 1, x, scaleRows(Matrix.zeros(x.rows, p), own.weight, x)).toArray();
      const step = addCrossProduct(Matrix.zeros(p), 1, x, own.score).values.map(
        (score, j) => score - alpha[j] / COEFFICIENT_SD ** 2,
      );
      for (let j = 0; j < p; j++) root[j * (p + 1)] += 1 / COEFFICIENT_SD ** 2;
      const logRoot = factorSmall(root, p);
      forwardSmall(root, p, step);
      backSmall(root, p, step);
      return { value, root, logRoot, centre: step.map((change, j) => alpha[j] + change) };
    });
  }

  #drawCoefficients(r: number): void {
    const alpha = this.#alphas[r];
    const p = alpha.length;
    const from = this.#expandCoefficients(r, alpha);
    const noise = alpha.map(() => this.#random.normal());
    const forth = from.logRoot - dot(noise, noise) / 2;
    backSmall(from.root, p, noise);
    const proposal = noise.map((value, j) => value + from.centre[j]);
    const to = this.#expandCoefficients(r, proposal);
    const back = alpha.map((_, j) => sum(indices(p - j, j).map((i) => to.root[i + j * p] * (alpha[i] - to.centre[i]))));
    const logRatio = to.value + to.logRoot - dot(back, back) / 2 - from.value - forth;
    if (Math.log(this.#random.uniform()) < logRatio) this.#alphas[r] = proposal;
  }

  #drawResidualVariance(r: number, priorRate: number): void {
    const { y, weights } = this.#subjects.markers[r].problem.observations;
    this.#subjects.visit(r, this.#b);
    const eta = this.#subjects.likelihoods[r].eta.values;
    let squares = 0;
    for (let i = 0; i < y.length; i++) squares += weights[i] * (y[i] - eta[i]) ** 2;
    const precision = this.#random.gamma(1 + y.length / 2) / ((this.#rates[r] + squares) / 2);
    this.#families[r] = Float64Array.of(-Math.log(precision) / 2);
    this.#rates[r] = this.#random.gamma(1 + HYPER_SHAPE) / (priorRate + precision / 2);
  }

  #sweep(): number {
    const subjects = this.#subjects;
    this.#drawClusters();
    this.#drawLabels();
    for (const [r, alpha] of this.#alphas.entries()) if (alpha.length > 0) this.#drawCoefficients(r);
    subjects.setParameters({ alphas: this.#alphas, families: this.#families });
    const accepted = subjects.move(this.#b, (i) => this.#normals[this.#labels[i]], this.#random);
    for (const [r, { priorRate }] of subjects.markers.entries())
      if (priorRate !== null) this.#drawResidualVariance(r, priorRate);
    return accepted;
  }

  run({ burnIn, draws, thin }: Schedule, onSweep: (done: number) => void): Draw[] {
    const result: Draw[] = [];
    for (let sweep = 1 - burnIn; sweep <= draws * thin; sweep++) {
      if ((sweep + burnIn) % 50 === 1) onSweep(sweep + burnIn - 1);
      const accepted = this.#sweep();
      if (sweep <= 0 || sweep % thin !== 0) continue;
      this.acceptance += accepted / draws;
      const parameters = {
        weights: this.#weights,
        normals: this.#normals,
        alphas: [...this.#alphas],
        families: [...this.#families],
      };
      const probabilities = new Float32Array(this.#subjects.count * this.#normals.length);
      const deviance = -2 * this.#subjects.logLik(parameters, this.#b, probabilities);
      result.push({ ...parameters, sizes: this.#sizes(), deviance, probabilities });
    }
    return result;
  }
}
