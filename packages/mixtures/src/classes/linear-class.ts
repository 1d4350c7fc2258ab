import { indices } from "@glmm-select/core";
import type { CovarianceForm } from "@glmm-select/covariance";
import {
  addGram,
  at,
  backSmall,
  type Dense,
  dense,
  forwardSmall,
  Matrix,
  product,
  toDense,
  toMatrix,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { type Panel, SubjectFit } from "../panel.js";

/** One class's linear mixed model. Its parameters are packed as a problem's are: beta, the form's, log sigma. */
export class LinearClass {
  readonly panel: Panel;
  /** Null for a class with no random effects. */
  readonly form: CovarianceForm | null;
  readonly size: number;
  readonly df: number;
  readonly subjects: number;
  readonly #fit: SubjectFit;

  constructor(panel: Panel, form: CovarianceForm | null) {
    [this.panel, this.form] = [panel, form];
    this.size = panel.x.rows + (form?.parameterCount ?? 0) + 1;
    this.df = panel.x.rows + (form?.df ?? 0) + 1;
    this.subjects = panel.starts.length - 1;
    this.#fit = new SubjectFit(panel, form?.rank ?? 0);
  }

  unpack(theta: Float64Array): { beta: Float64Array; own: Float64Array; loadings: Dense; logSigma: number } {
    const p = this.panel.x.rows;
    const own = theta.slice(p, this.size - 1);
    return {
      beta: theta.slice(0, p),
      own,
      loadings: this.form?.loadings(own) ?? dense(0, 0),
      logSigma: theta[this.size - 1],
    };
  }

  /** Writes each subject's log-likelihood, and its score to a column of `scores`. */
  evaluate(theta: Float64Array, logF: Float64Array, scores: Float64Array): void {
    const { beta, own, loadings, logSigma } = this.unpack(theta);
    const [fit, { size, panel }] = [this.#fit, this];
    const { rank, residuals, effectScores, loadedGram, root, mode } = fit;
    const [p, q, x, z, l] = [panel.x.rows, panel.z.rows, panel.x.values, panel.z.values, loadings.values];
    const entries = (this.form?.derivatives(own) ?? []).flatMap((list, j) =>
      list.map(({ row, column, value }) => ({ from: row + column * q, to: p + j, value })),
    );
    const [effects, solved, inLoadings] = [q, rank, q * rank].map((n) => new Float64Array(n));
    const precision = Math.exp(-2 * logSigma);
    scores.fill(0);
    for (let i = 0; i < this.subjects; i++) {
      logF[i] = fit.visit(i, beta, l, logSigma);
      let scaleScore = 0;
      for (let a = 0; a < q; a++) {
        let effect = 0;
        let left = effectScores[a];
        for (let b = 0; b < rank; b++) {
          effect += l[a + b * q] * mode[b];
          left -= loadedGram[a + b * q] * mode[b];
          solved[b] = loadedGram[a + b * q];
        }
        effects[a] = effect;
        forwardSmall(root, rank, solved);
        backSmall(root, rank, solved);
        for (let b = 0; b < rank; b++) {
          inLoadings[a + b * q] = left * mode[b] - solved[b];
          scaleScore += inLoadings[a + b * q] * l[a + b * q];
        }
      }
      const first = i * size;
      for (let row = panel.starts[i]; row < panel.starts[i + 1]; row++) {
        let e = residuals[row];
        for (let a = 0; a < q; a++) e -= z[row * q + a] * effects[a];
        e *= precision;
        for (let j = 0; j < p; j++) scores[first + j] += x[row * p + j] * e;
      }
      for (let k = 0; k < entries.length; k++) {
        const { from, to, value } = entries[k];
        scores[first + to] += value * inLoadings[from];
      }
      // Scaling sigma and L together has the score r'V^-1 r - n.
      scores[first + size - 1] = fit.squares - (panel.starts[i + 1] - panel.starts[i]) - scaleScore;
    }
  }

  /** About the expected information with these weights on the subjects, block by block. */
  information(theta: Float64Array, weights: ArrayLike<number>): Dense {
    const { beta, own, loadings, logSigma } = this.unpack(theta);
    const [fit, { size, panel }] = [this.#fit, this];
    const { rank, loadedGram, root, grams } = fit;
    const [p, q, x, z, l] = [panel.x.rows, panel.z.rows, panel.x.values, panel.z.values, loadings.values];
    const [precision, n, m] = [Math.exp(-2 * logSigma), panel.y.length, this.subjects];
    // X'V^-1 X is the Gram matrix of `whole` less that of `explained`. `mean` adds up Z'V^-1 Z.
    const [whole, explained, mean] = [dense(n, p), dense(m * rank, p), dense(q, q)];
    const [cross, solved] = [new Float64Array(p * rank), new Float64Array(q * rank)];
    let [mass, rows] = [1e-12, 1e-12];
    for (let i = 0; i < m; i++) {
      if (weights[i] < 1e-8) continue;
      fit.visit(i, beta, l, logSigma);
      const scale = Math.sqrt(weights[i]);
      cross.fill(0);
      for (let row = panel.starts[i]; row < panel.starts[i + 1]; row++) {
        for (let j = 0; j < p; j++) whole.values[row + j * n] = scale * x[row * p + j];
        for (let b = 0; b < rank; b++) {
          let entry = 0;
          for (let a = 0; a < q; a++) entry += z[row * q + a] * l[a + b * q] * precision;
          for (let j = 0; j < p; j++) cross[b + j * rank] += entry * x[row * p + j];
        }
      }
      for (let j = 0; j < p; j++) {
        forwardSmall(root, rank, cross, j * rank);
        for (let b = 0; b < rank; b++) explained.values[i * rank + b + j * m * rank] = scale * cross[b + j * rank];
      }
      for (let a = 0; a < q; a++) {
        for (let b = 0; b < rank; b++) solved[b + a * rank] = loadedGram[a + b * q];
        forwardSmall(root, rank, solved, a * rank);
      }
      for (let a = 0; a < q; a++)
        for (let c = 0; c < q; c++) {
          let entry = grams[(i * q + a) * q + c] * precision;
          for (let b = 0; b < rank; b++) entry -= solved[b + a * rank] * solved[b + c * rank];
          mean.values[a + c * q] += weights[i] * entry;
        }
      mass += weights[i];
      rows += weights[i] * (panel.starts[i + 1] - panel.starts[i]);
    }
    const inBeta = withWorkspace(() => {
      const gram = addGram(Matrix.zeros(p, p), precision, toMatrix(whole));
      return toDense(rank > 0 ? addGram(gram, -1, toMatrix(explained)) : gram);
    });
    const result = dense(size, size, (i, j) => (i < p && j < p ? at(inBeta, i, j) : 0));
    result.values[size * size - 1] = 2 * Math.max(rows - (mass * rank) / 2, rows / 4);
    if (!this.form) return result;

    const toward = product(mean, loadings);
    const inner = dense(rank, rank, (b, e) =>
      indices(q).reduce((total, a) => total + at(loadings, a, b) * at(toward, a, e), 0),
    );
    const derivatives = this.form.derivatives(own);
    for (const [j, left] of derivatives.entries())
      for (const [k, right] of derivatives.entries())
        for (const { row: a, column: b, value } of left)
          for (const { row: c, column: e, value: other } of right) {
            // The expected information vanishes at L = 0, where the observed does not.
            const paired = at(inner, b, e) + (b === e ? 0.1 * mass : 0);
            const entry = at(mean, a, c) * paired + at(toward, a, e) * at(toward, c, b);
            result.values[p + j + (p + k) * size] += (value * other * entry) / mass;
          }
    return result;
  }

  /** Each subject's posterior mean of its effects, and their covariance in the layout of `BlockEffects`. */
  effects(theta: Float64Array): { modes: Dense; covariances: Dense } {
    const { beta, loadings, logSigma } = this.unpack(theta);
    const [fit, m, q] = [this.#fit, this.subjects, loadings.rows];
    const [modes, covariances] = [dense(m, q), dense(m, q * q)];
    for (let i = 0; i < m; i++) {
      fit.visit(i, beta, loadings.values, logSigma);
      const rows = indices(q).map((a) => Float64Array.from(indices(fit.rank), (b) => at(loadings, a, b)));
      for (const [a, row] of rows.entries()) {
        modes.values[i + a * m] = row.reduce((total, value, b) => total + value * fit.mode[b], 0);
        forwardSmall(fit.root, fit.rank, row);
      }
      for (let e = 0; e < q * q; e++)
        covariances.values[i + e * m] = rows[e % q].reduce(
          (total, value, b) => total + value * rows[Math.floor(e / q)][b],
          0,
        );
    }
    return { modes, covariances };
  }

  /** The log-likelihood with a weight on each subject's term. */
  weighted(weights: ArrayLike<number>): Objective {
    const [logF, scores] = [new Float64Array(this.subjects), new Float64Array(this.subjects * this.size)];
    let last: Float64Array = new Float64Array(0);
    return {
      evaluate: (theta, gradient) => {
        last = theta;
        this.evaluate(theta, logF, scores);
        return weighScores(gradient.fill(0), scores, logF, weights);
      },
      curvature: () => this.information(last, weights),
    };
  }
}

/** Adds the subjects' weighted scores to `gradient`, and returns their weighted log-likelihood. */
export function weighScores(
  gradient: Float64Array,
  scores: Float64Array,
  logF: Float64Array,
  weights: ArrayLike<number>,
): number {
  const size = gradient.length;
  let result = 0;
  for (let i = 0; i < logF.length; i++) {
    result += weights[i] * logF[i];
    for (let j = 0; j < size; j++) gradient[j] += weights[i] * scores[i * size + j];
  }
  return result;
}
