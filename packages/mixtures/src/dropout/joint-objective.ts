// The joint likelihood of responses and attendance. The effects are L u, with u ~ N(m_c, I) in cell c of a grid.
// The response's part of each integral is exact, and what is left is smooth.
import { indices, sum } from "@glmm-select/core";
import { type CovarianceForm, pullBack } from "@glmm-select/covariance";
import { gaussHermite, mix } from "@glmm-select/likelihoods";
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
import { bestGridMasses } from "./grid-masses.js";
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

/** A cell this far below a subject's best adds nothing that shows, and takes the best one's chance of attendance. */
const REMOTE = 25;
/** A cell whose ratio is below this gains no mass from a step of a small share of a standard error. */
const CONTENDING = 0.98;

/** The log-likelihood in the `free` parameters, with the cells' masses at their best. There are one or two effects. */
export class JointObjective implements Objective {
  /** All the parameters, at the point last evaluated. */
  readonly theta: Float64Array;
  masses: number[];
  /** Each cell's mean of F / L. At the best masses the largest is 1. */
  ratios: Float64Array = Float64Array.of(1);
  /** Each subject's E u, and E u u', in a column. */
  readonly means: Dense;
  readonly squares: Dense;
  readonly #joint: Joint;
  readonly #free: readonly number[];
  /** m_c, in a column for each cell. */
  readonly #cells: Dense;
  /** Along each effect. */
  readonly #nodes: Float64Array;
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
  /** The odds against it are a cell's times a node's factor, which spares each pair of them an exponential. */
  readonly #odds: Float64Array;
  readonly #factors: Float64Array;
  readonly #across: Float64Array;
  /** The visits of the subject in hand. */
  #from = 0;
  #count = 0;
  /** The cells that have mass. */
  #occupied: number[] = [];

  constructor(joint: Joint, theta: Float64Array, free: readonly number[], cells: Dense, nodeCount: number) {
    const [q, m, visits] = [joint.form.size, joint.visits.starts.length - 1, joint.visits.attended.length];
    [this.#joint, this.theta, this.#free, this.#cells] = [joint, theta.slice(), free, cells];
    const { nodes, logWeights } = gaussHermite(nodeCount);
    const digit = (a: number, g: number): number => Math.floor(g / nodeCount ** a) % nodeCount;
    this.#nodes = Float64Array.from(nodes);
    this.#nodeWeights = Float64Array.from(indices(nodeCount ** q), (g) =>
      Math.exp(sum(indices(q).map((a) => logWeights[digit(a, g)]))),
    );
    // The grid's middle cell, from which the others join.
    this.masses = indices(cells.columns).map((c) => Number(c === Math.floor(cells.columns / 2)));
    this.#fit = new SubjectFit(joint.panel, q);
    [this.#scores, this.means, this.squares] = [dense(theta.length, m), dense(q, m), dense(q * q, m)];
    // Pairs, with a second entry of zero for a single effect, keep the innermost loops flat.
    [this.#centres, this.#steps, this.#slopes] = [cells.columns, nodeCount ** q, visits].map(
      (n) => new Float64Array(2 * n),
    );
    const longest = indices(m).reduce(
      (most, i) => Math.max(most, joint.visits.starts[i + 1] - joint.visits.starts[i]),
      0,
    );
    this.#across = new Float64Array(longest * nodeCount);
    [this.#gaussian, this.#base, this.#odds, this.#factors] = [
      cells.columns,
      visits,
      longest,
      longest * nodeCount ** q,
    ].map((n) => new Float64Array(n));
  }

  /** The same function close to the last point, on only the cells that could have mass there. */
  nearby(): JointObjective {
    const kept = indices(this.masses.length).filter((c) => this.masses[c] > 0 || this.ratios[c] > CONTENDING);
    const cells = submatrix(this.#cells, indices(this.#cells.rows), kept);
    const result = new JointObjective(this.#joint, this.theta, this.#free, cells, this.#nodes.length);
    result.masses = kept.map((c) => this.masses[c]);
    return result;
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

  #setSubject(i: number, beta: Float64Array, loadings: Dense, only?: readonly number[]): void {
    const [{ root, mode, rank: q }, cells, centres] = [this.#fit, this.#cells.values, this.#centres];
    const { form, visits } = this.#joint;
    const central = this.#fit.visit(i, beta, loadings.values, this.theta[beta.length + form.parameterCount]);
    // The posterior covariance of u, by columns.
    const inverse = Float64Array.of(1, 0, 0, q - 1);
    for (let a = 0; a < q; a++) {
      forwardSmall(root, q, inverse, 2 * a);
      backSmall(root, q, inverse, 2 * a);
    }
    const [gaussian, mode0, mode1] = [this.#gaussian, mode[0], q > 1 ? mode[1] : 0];
    for (let k = 0, end = (only ?? gaussian).length; k < end; k++) {
      const c = only ? only[k] : k;
      const first = cells[c * q];
      const second = q > 1 ? cells[c * q + 1] : 0;
      const pull0 = inverse[0] * first + inverse[2] * second;
      const pull1 = inverse[1] * first + inverse[3] * second;
      gaussian[c] = central + first * (mode0 + (pull0 - first) / 2) + second * (mode1 + (pull1 - second) / 2);
      centres[2 * c] = mode0 + pull0;
      centres[2 * c + 1] = mode1 + pull1;
    }
    [this.#from, this.#count] = [visits.starts[i], visits.starts[i + 1] - visits.starts[i]];
    this.#setNodes();
  }

  /** Node (j, k) steps by R^-T (n_j, n_k), so a visit's factor is the product of one for j and one for k. */
  #setNodes(): void {
    const { root, rank: q } = this.#fit;
    const axes = Float64Array.of(1, 0, 0, q - 1);
    for (let a = 0; a < q; a++) backSmall(root, q, axes, 2 * a);
    const [nodes, steps, slopes, factors, count] = [this.#nodes, this.#steps, this.#slopes, this.#factors, this.#count];
    const [n, across] = [nodes.length, this.#across];
    for (let j = 0; j < n; j++)
      for (let v = 0, e = 2 * this.#from; v < count; v++, e += 2)
        across[j * count + v] = Math.exp(-nodes[j] * slopes[e] * axes[0]);
    for (let k = 0; k < (q > 1 ? n : 1); k++) {
      for (let j = 0, g = k * n; j < n; j++, g++) {
        steps[2 * g] = nodes[j] * axes[0] + nodes[k] * axes[2];
        steps[2 * g + 1] = nodes[k] * axes[3];
      }
      for (let v = 0, e = 2 * this.#from; v < count; v++, e += 2) {
        const along = Math.exp(-nodes[k] * (slopes[e] * axes[2] + slopes[e + 1] * axes[3]));
        for (let j = 0; j < n; j++) factors[(k * n + j) * count + v] = along * across[j * count + v];
      }
    }
  }

  /** Sets each visit's odds at the centre of cell c. */
  #setCell(c: number): void {
    const first = this.#centres[2 * c];
    const second = this.#centres[2 * c + 1];
    const slopes = this.#slopes;
    const base = this.#base;
    const odds = this.#odds;
    for (let v = 0, k = this.#from, count = this.#count; v < count; v++, k++)
      odds[v] = Math.exp(-(base[k] + slopes[2 * k] * first + slopes[2 * k + 1] * second));
  }

  /** The probability of the subject's attendance at node g of that cell. */
  #attendance(g: number): number {
    const odds = this.#odds;
    const factors = this.#factors;
    const count = this.#count;
    let against = 1;
    for (let v = 0, k = g * count; v < count; v++, k++) against *= 1 + odds[v] * factors[k];
    return 1 / against + 1e-300;
  }

  #logIntegral(c: number): number {
    this.#setCell(c);
    const weights = this.#nodeWeights;
    let result = 0;
    for (let g = 0; g < weights.length; g++) result += weights[g] * this.#attendance(g);
    return Math.log(result);
  }

  /** Writes the subject's log F in each cell, from `first` and `stride` apart. False if one is not finite. */
  #writeLogLikelihoods(out: Float64Array, first: number, stride: number): boolean {
    const gaussian = this.#gaussian;
    let best = 0;
    for (let c = 1; c < gaussian.length; c++) if (gaussian[c] > gaussian[best]) best = c;
    const least = gaussian[best] - REMOTE;
    const remote = this.#logIntegral(best);
    for (let c = 0, k = first; c < gaussian.length; c++, k += stride) {
      out[k] = gaussian[c] + (gaussian[c] < least || c === best ? remote : this.#logIntegral(c));
      if (!Number.isFinite(out[k])) return false;
    }
    return true;
  }

  /** Subject i's E u and E u u', and then for each visit E (1 - chance) and that times u. */
  #momentsOf(i: number, posterior: Dense, logF: Dense): Float64Array {
    const [count, occupied, weights] = [this.#count, this.#occupied, this.#nodeWeights];
    const [centres, steps, odds, factors] = [this.#centres, this.#steps, this.#odds, this.#factors];
    const moments = new Float64Array(5 + 3 * count);
    for (let place = 0; place < occupied.length; place++) {
      const share = posterior.values[i + place * posterior.rows];
      if (share < 1e-10) continue;
      const c = occupied[place];
      const scale = share * Math.exp(this.#gaussian[c] - logF.values[i + c * logF.rows]);
      this.#setCell(c);
      for (let g = 0; g < weights.length; g++) {
        const first = centres[2 * c] + steps[2 * g];
        const second = centres[2 * c + 1] + steps[2 * g + 1];
        const weight = scale * weights[g] * this.#attendance(g);
        moments[0] += weight * first;
        moments[1] += weight * second;
        moments[2] += weight * first * first;
        moments[3] += weight * first * second;
        moments[4] += weight * second * second;
        for (let v = 0, k = 5; v < count; v++, k += 3) {
          const gap = weight - weight / (1 + odds[v] * factors[g * count + v]);
          moments[k] += gap;
          moments[k + 1] += gap * first;
          moments[k + 2] += gap * second;
        }
      }
    }
    return moments;
  }

  /** The posterior mean of subject i's complete-data score. */
  #setScore(i: number, posterior: Dense, logF: Dense, own: Float64Array, loadings: Dense): void {
    const { panel, visits, form } = this.#joint;
    const { spread, sigma, alpha, gamma } = layoutOf(this.#joint);
    const [q, from, to] = [form.size, visits.starts[i], visits.starts[i + 1]];
    const moments = this.#momentsOf(i, posterior, logF);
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
    const [m, count] = [this.#scores.columns, this.#gaussian.length];
    const logF = dense(m, count);
    this.#setVisits(loadings);
    for (let i = 0; i < m; i++) {
      this.#setSubject(i, beta, loadings);
      if (!this.#writeLogLikelihoods(logF.values, i, m)) return -Infinity;
    }
    const [value, posterior] = withWorkspace(() => {
      const matrix = Matrix.from(logF.values, m, count);
      if (count > 1) ({ masses: this.masses, ratios: this.ratios } = bestGridMasses(matrix, this.masses));
      this.#occupied = indices(count).filter((c) => this.masses[c] > 0);
      const weights = Matrix.zeros(m, this.#occupied.length);
      const masses = this.#occupied.map((c) => this.masses[c]);
      return [mix(weights, Matrix.zeros(m), matrix.pick(this.#occupied), masses), toDense(weights)] as const;
    });
    gradient.fill(0);
    for (let i = 0; i < m; i++) {
      this.#setSubject(i, beta, loadings, this.#occupied);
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
