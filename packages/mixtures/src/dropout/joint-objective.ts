// The joint likelihood of responses and attendance. The effects are L u, with u ~ N(m_c, I) in cell c of a grid.
// The response's part of each integral is exact, and what is left is smooth.
import { indices, sum } from "@glmm-select/core";
import { type CovarianceForm, pullBack } from "@glmm-select/covariance";
import { bestMasses, gaussHermite, mix } from "@glmm-select/likelihoods";
import {
  at,
  backSmall,
  type Dense,
  dense,
  forwardSmall,
  Matrix,
  outerProduct,
  submatrix,
  toDense,
  withWorkspace,
} from "@glmm-select/linalg";
import type { Objective } from "@glmm-select/optimize";
import { type Panel, SubjectFit } from "../panel.js";
import type { Visits } from "./visits.js";

export interface Joint {
  /** With a subject for each of the visits'. */
  readonly panel: Panel;
  readonly visits: Visits;
  readonly form: CovarianceForm;
}

/** Where each part starts among the parameters, after beta. */
export function layoutOf({ panel, visits, form }: Joint): {
  spread: number;
  sigma: number;
  alpha: number;
  gamma: number;
} {
  const sigma = panel.x.rows + form.parameterCount;
  return { spread: panel.x.rows, sigma, alpha: sigma + 1, gamma: sigma + 1 + visits.w.rows };
}

/** A cell this far below a subject's best needs only its centre. */
const REMOTE = 25;

/** The log-likelihood in the `free` parameters, with the cells' masses at their best. There are one or two effects. */
export class JointObjective implements Objective {
  /** All the parameters, at the point last evaluated. */
  readonly theta: Float64Array;
  masses: number[];
  /** The largest mean of F / L over the cells. At the best masses it is 1. */
  certificate = 1;
  /** Each subject's E u, and E u u', in a column. */
  readonly means: Dense;
  readonly squares: Dense;
  readonly #joint: Joint;
  readonly #free: readonly number[];
  /** m_c, in a column for each cell. */
  readonly #cells: Dense;
  readonly #nodes: Dense;
  readonly #nodeWeights: Float64Array;
  readonly #fit: SubjectFit;
  readonly #scores: Dense;
  /** For the subject in hand: each cell's posterior mean of u and its Gaussian log F, and each node's step from it. */
  readonly #centres: Float64Array;
  readonly #gaussian: Float64Array;
  readonly #steps: Float64Array;
  /** For each visit, the logit of what happened is base + slopes'u. */
  readonly #base: Float64Array;
  readonly #slopes: Float64Array;
  readonly #chances: Float64Array;

  constructor(joint: Joint, theta: Float64Array, free: readonly number[], cells: Dense, nodeCount: number) {
    const [q, m, visits] = [joint.form.size, joint.visits.starts.length - 1, joint.visits.attended.length];
    [this.#joint, this.theta, this.#free, this.#cells] = [joint, theta.slice(), free, cells];
    const { nodes, logWeights } = gaussHermite(nodeCount);
    const digit = (a: number, g: number): number => Math.floor(g / nodeCount ** a) % nodeCount;
    this.#nodes = dense(q, nodeCount ** q, (a, g) => nodes[digit(a, g)]);
    this.#nodeWeights = Float64Array.from(indices(nodeCount ** q), (g) =>
      Math.exp(sum(indices(q).map((a) => logWeights[digit(a, g)]))),
    );
    this.masses = indices(cells.columns).map(() => 1 / cells.columns);
    this.#fit = new SubjectFit(joint.panel, q);
    [this.#scores, this.means, this.squares] = [dense(theta.length, m), dense(q, m), dense(q * q, m)];
    // Pairs, with a second entry of zero for a single effect, keep the innermost loops flat.
    [this.#centres, this.#steps, this.#slopes] = [cells.columns, nodeCount ** q, visits].map(
      (n) => new Float64Array(2 * n),
    );
    [this.#gaussian, this.#base, this.#chances] = [cells.columns, visits, visits].map((n) => new Float64Array(n));
  }

  #setVisits(loadings: Dense): void {
    const { w, z, attended, offset } = this.#joint.visits;
    const { alpha, gamma } = layoutOf(this.#joint);
    for (let v = 0; v < attended.length; v++) {
      const sign = 2 * attended[v] - 1;
      let eta = offset[v];
      for (let j = 0; j < w.rows; j++) eta += at(w, j, v) * this.theta[alpha + j];
      this.#base[v] = sign * eta;
      for (let b = 0; b < z.rows; b++) {
        let slope = 0;
        for (let a = 0; a < z.rows; a++) slope += at(z, a, v) * at(loadings, a, b);
        this.#slopes[2 * v + b] = sign * this.theta[gamma] * slope;
      }
    }
  }

  #setSubject(i: number, beta: Float64Array, loadings: Dense): void {
    const [{ root, mode, rank: q }, cells, centres] = [this.#fit, this.#cells.values, this.#centres];
    const central = this.#fit.visit(
      i,
      beta,
      loadings.values,
      this.theta[beta.length + this.#joint.form.parameterCount],
    );
    for (let c = 0; c < this.#gaussian.length; c++) {
      for (let a = 0; a < q; a++) centres[2 * c + a] = cells[c * q + a];
      forwardSmall(root, q, centres, 2 * c);
      backSmall(root, q, centres, 2 * c);
      let value = central;
      for (let a = 0; a < q; a++) {
        value += cells[c * q + a] * (mode[a] + (centres[2 * c + a] - cells[c * q + a]) / 2);
        centres[2 * c + a] += mode[a];
      }
      this.#gaussian[c] = value;
    }
    for (let g = 0; g < this.#nodeWeights.length; g++) {
      for (let a = 0; a < q; a++) this.#steps[2 * g + a] = this.#nodes.values[g * q + a];
      backSmall(root, q, this.#steps, 2 * g);
    }
  }

  /** The probability of subject i's attendance at u, with each visit's left in `chances`. */
  #attendance(i: number, first: number, second: number): number {
    const { starts } = this.#joint.visits;
    const base = this.#base;
    const slopes = this.#slopes;
    let result = 1;
    for (let v = starts[i]; v < starts[i + 1]; v++) {
      const chance = 1 / (1 + Math.exp(-(base[v] + slopes[2 * v] * first + slopes[2 * v + 1] * second)));
      this.#chances[v] = chance;
      result *= chance;
    }
    return result + 1e-300;
  }

  #integral(i: number, c: number): number {
    const [centres, steps, weights] = [this.#centres, this.#steps, this.#nodeWeights];
    let result = 0;
    for (let g = 0; g < weights.length; g++)
      result += weights[g] * this.#attendance(i, centres[2 * c] + steps[2 * g], centres[2 * c + 1] + steps[2 * g + 1]);
    return result;
  }

  /** The posterior mean of subject i's complete-data score. */
  #setScore(i: number, posterior: Dense, logF: Dense, own: Float64Array, loadings: Dense): void {
    const { panel, visits, form } = this.#joint;
    const { spread, sigma, alpha, gamma } = layoutOf(this.#joint);
    const [q, from, to] = [form.size, visits.starts[i], visits.starts[i + 1]];
    // E u and E u u', then for each visit E (1 - chance) and that times u.
    const moments = new Float64Array(5 + 3 * (to - from));
    for (let c = 0; c < posterior.columns; c++) {
      if (at(posterior, i, c) < 1e-11) continue;
      const scale = at(posterior, i, c) * Math.exp(this.#gaussian[c] - at(logF, i, c));
      for (let g = 0; g < this.#nodeWeights.length; g++) {
        const first = this.#centres[2 * c] + this.#steps[2 * g];
        const second = this.#centres[2 * c + 1] + this.#steps[2 * g + 1];
        const weight = scale * this.#nodeWeights[g] * this.#attendance(i, first, second);
        moments[0] += weight * first;
        moments[1] += weight * second;
        moments[2] += weight * first * first;
        moments[3] += weight * first * second;
        moments[4] += weight * second * second;
        for (let v = from, k = 5; v < to; v++, k += 3) {
          const gap = weight * (1 - this.#chances[v]);
          moments[k] += gap;
          moments[k + 1] += gap * first;
          moments[k + 2] += gap * second;
        }
      }
    }
    const { residuals, effectScores, loadedGram } = this.#fit;
    const score = this.#scores.values.subarray(i * this.theta.length, (i + 1) * this.theta.length).fill(0);
    const precision = Math.exp(-2 * this.theta[sigma]);
    const inLoadings = dense(
      q,
      q,
      (a, b) =>
        effectScores[a] * moments[b] -
        loadedGram[a] * moments[2 + b] -
        (q > 1 ? loadedGram[a + q] * moments[3 + b] : 0),
    );
    const effects = indices(q).map(
      (a) => at(loadings, a, 0) * moments[0] + (q > 1 ? at(loadings, a, 1) * moments[1] : 0),
    );
    for (let row = panel.starts[i]; row < panel.starts[i + 1]; row++) {
      let e = residuals[row];
      for (let a = 0; a < q; a++) e -= at(panel.z, a, row) * effects[a];
      for (let j = 0; j < spread; j++) score[j] += at(panel.x, j, row) * e * precision;
      score[sigma] += residuals[row] * e * precision - 1;
    }
    for (let e = 0; e < q * q; e++) score[sigma] -= inLoadings.values[e] * loadings.values[e];
    for (let v = from, k = 5; v < to; v++, k += 3) {
      const sign = 2 * visits.attended[v] - 1;
      for (let j = 0; j < visits.w.rows; j++) score[alpha + j] += sign * moments[k] * at(visits.w, j, v);
      for (let e = 0; e < q * q; e++) {
        const entry = sign * at(visits.z, e % q, v) * moments[k + 1 + Math.floor(e / q)];
        score[gamma] += entry * loadings.values[e];
        inLoadings.values[e] += entry * this.theta[gamma];
      }
    }
    if (this.#free.includes(spread)) score.set(pullBack(form, own, inLoadings), spread);
    for (let a = 0; a < q; a++) this.means.values[a + i * q] = moments[a];
    for (let e = 0; e < q * q; e++) this.squares.values[e + i * q * q] = moments[2 + (e % q) + Math.floor(e / q)];
  }

  evaluate(x: Float64Array, gradient: Float64Array): number {
    for (const [k, j] of this.#free.entries()) this.theta[j] = x[k];
    const { spread, sigma } = layoutOf(this.#joint);
    const [beta, own] = [this.theta.slice(0, spread), this.theta.slice(spread, sigma)];
    const loadings = this.#joint.form.loadings(own);
    const [m, count] = [this.#scores.columns, this.#cells.columns];
    const logF = dense(m, count);
    this.#setVisits(loadings);
    for (let i = 0; i < m; i++) {
      this.#setSubject(i, beta, loadings);
      const least = Math.max(...this.#gaussian) - REMOTE;
      for (let c = 0; c < count; c++) {
        const isRemote = this.#gaussian[c] < least;
        const chance = isRemote
          ? this.#attendance(i, this.#centres[2 * c], this.#centres[2 * c + 1])
          : this.#integral(i, c);
        logF.values[i + c * m] = this.#gaussian[c] + Math.log(chance);
      }
    }
    if (!logF.values.every(Number.isFinite)) return -Infinity;
    const [value, posterior] = withWorkspace(() => {
      const [matrix, weights, marginals] = [
        Matrix.from(logF.values, m, count),
        Matrix.zeros(m, count),
        Matrix.zeros(m),
      ];
      if (count > 1)
        this.masses = bestMasses(
          matrix,
          this.masses.map((mass) => 0.999 * mass + 0.001 / count),
        );
      const result = mix(weights, marginals, matrix, this.masses);
      const meanRatio = (c: number): number =>
        sum(marginals.values.map((marginal, i) => Math.exp(at(logF, i, c) - marginal))) / m;
      this.certificate = Math.max(...indices(count).map(meanRatio));
      return [result, toDense(weights)] as const;
    });
    gradient.fill(0);
    for (let i = 0; i < m; i++) {
      this.#setSubject(i, beta, loadings);
      this.#setScore(i, posterior, logF, own, loadings);
      for (const [k, j] of this.#free.entries()) gradient[k] += at(this.#scores, j, i);
    }
    return value;
  }

  /** The outer products of the subjects' scores. */
  curvature(): Dense {
    return submatrix(outerProduct(this.#scores), this.#free);
  }
}
