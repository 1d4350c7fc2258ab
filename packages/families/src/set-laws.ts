// The distribution of the outcomes y within one set of rows, which is an exponential family in their predictors:
// the score is y less its mean, W is its covariance, and the derivative of W is its third cumulant.
import { indices, type Random } from "@glmm-select/core";
import { logistic, softplus } from "./links.js";

/** Every array has the set's `n` rows first. `p` is what `settle` wrote. */
export interface SetLaw {
  /** Writes `p` and the mean of y, and returns log P(y). */
  settle(p: Float64Array, mean: Float64Array, eta: Float64Array, y: Float64Array, n: number): number;
  /** out[r] = cov(y[r], a'y) */
  covariance(out: Float64Array, p: Float64Array, a: Float64Array, n: number): void;
  /** out[r] = the joint cumulant of y[r], a'y and b'y */
  skew(out: Float64Array, p: Float64Array, a: Float64Array, b: Float64Array, n: number): void;
  draw(p: Float64Array, random: Random): Float64Array;
}

function average(p: Float64Array, a: Float64Array, n: number): number {
  let result = 0;
  for (let r = 0; r < n; r++) result += p[r] * a[r];
  return result;
}

/** One row is chosen, with odds exp(eta). A baseline is one more choice, of predictor 0, that has no row. */
export function oneOf(hasBaseline: boolean): SetLaw {
  return {
    settle(p, mean, eta, y, n) {
      let top = hasBaseline ? 0 : -Infinity;
      for (let r = 0; r < n; r++) top = Math.max(top, eta[r]);
      let total = hasBaseline ? Math.exp(-top) : 0;
      for (let r = 0; r < n; r++) {
        p[r] = Math.exp(eta[r] - top);
        total += p[r];
      }
      for (let r = 0; r < n; r++) {
        p[r] /= total;
        mean[r] = p[r];
      }
      return average(y, eta, n) - top - Math.log(total);
    },
    covariance(out, p, a, n) {
      const centre = average(p, a, n);
      for (let r = 0; r < n; r++) out[r] = p[r] * (a[r] - centre);
    },
    skew(out, p, a, b, n) {
      const [centreA, centreB] = [average(p, a, n), average(p, b, n)];
      let shared = -centreA * centreB;
      for (let r = 0; r < n; r++) shared += p[r] * a[r] * b[r];
      for (let r = 0; r < n; r++) out[r] = p[r] * ((a[r] - centreA) * (b[r] - centreB) - shared);
    },
    draw(p, random) {
      let left = random.uniform();
      const chosen = p.findIndex((share, r) => {
        left -= share;
        return left < 0 || (!hasBaseline && r === p.length - 1);
      });
      return p.map((_, r) => Number(r === chosen));
    },
  };
}

/** A shift of the predictors at which independent rows would have about `count` cases, so that nothing underflows. */
function balancingShift(eta: Float64Array, n: number, count: number): number {
  let [low, high] = [Infinity, -Infinity];
  for (let r = 0; r < n; r++) {
    low = Math.min(low, -eta[r] - Math.log(8 * n));
    high = Math.max(high, -eta[r] + Math.log(8 * n));
  }
  for (let step = 0; step < 100; step++) {
    const shift = (low + high) / 2;
    let excess = -count;
    for (let r = 0; r < n; r++) excess += logistic(eta[r] + shift);
    if (!(Math.abs(excess) > 0.25)) break;
    if (excess > 0) high = shift;
    else low = shift;
  }
  return (low + high) / 2;
}

/**
 * The distribution of the number of cases among independent rows, as the coefficients of a polynomial. Each coefficient
 * is four numbers: its value, and its derivatives in s, in t and in both, when the predictors move by s a + t b.
 * This writes at `to` the `terms` coefficients at `from` times 1 - p + p exp(s a + t b) x. The two may be the same.
 */
function addRow(table: Float64Array, to: number, from: number, terms: number, p: number, a: number, b: number): void {
  for (let k = 4 * (terms - 1); k >= 0; k -= 4) {
    for (let part = 0; part < 4; part++) table[to + k + part] = (1 - p) * table[from + k + part];
    if (k === 0) break;
    const lower = from + k - 4;
    table[to + k] += p * table[lower];
    table[to + k + 1] += p * (table[lower + 1] + a * table[lower]);
    table[to + k + 2] += p * (table[lower + 2] + b * table[lower]);
    table[to + k + 3] += p * (table[lower + 3] + a * table[lower + 2] + b * table[lower + 1] + a * b * table[lower]);
  }
}

/** Working memory that the laws of one data set share. */
export interface Scratch {
  table: Float64Array;
}

/** `count` rows are chosen: independent cases of probability `p`, given their number. A pass costs n times `count`. */
export function severalOf(count: number, scratch: Scratch = { table: new Float64Array(0) }): SetLaw {
  const width = 4 * (count + 1);
  /** The polynomial of the first r rows at r times `width`, for r up to n, and then one more that is 1. */
  const forward = (p: Float64Array, a: Float64Array, b: Float64Array, n: number): Float64Array => {
    if (scratch.table.length < (n + 2) * width) scratch.table = new Float64Array((n + 2) * width);
    const { table } = scratch;
    for (const start of [0, (n + 1) * width]) table.fill(0, start, start + width)[start] = 1;
    for (let r = 0; r < n; r++) addRow(table, (r + 1) * width, r * width, count + 1, p[r], a[r], b[r]);
    return table;
  };
  /** Writes each row's probability of being chosen, or with `order` 1 or 2 its derivative in s, or in s and t. */
  const include = (
    out: Float64Array,
    order: number,
    p: Float64Array,
    a: Float64Array,
    b: Float64Array,
    n: number,
  ): number => {
    const table = forward(p, a, b, n);
    const later = (n + 1) * width;
    const [total, totalA, totalB, totalAB] = table.subarray(later - 4, later);
    for (let r = n - 1; r >= 0; r--) {
      // The other rows hold count - 1 cases, some before r and the rest after it.
      let [x, xA, xB, xAB] = [0, 0, 0, 0];
      for (let i = r * width, j = later + width - 8; j >= later; i += 4, j -= 4) {
        x += table[i] * table[j];
        xA += table[i + 1] * table[j] + table[i] * table[j + 1];
        xB += table[i + 2] * table[j] + table[i] * table[j + 2];
        xAB += table[i + 3] * table[j] + table[i + 1] * table[j + 2];
        xAB += table[i + 2] * table[j + 1] + table[i] * table[j + 3];
      }
      const mean = (p[r] * x) / total;
      const inA = (p[r] * (xA + a[r] * x) - mean * totalA) / total;
      const inB = (p[r] * (xB + b[r] * x) - mean * totalB) / total;
      const joint = p[r] * (xAB + a[r] * xB + b[r] * xA + a[r] * b[r] * x);
      const inBoth = (joint - mean * totalAB - inA * totalB - inB * totalA) / total;
      out[r] = order === 0 ? mean : order === 1 ? inA : inBoth;
      addRow(table, later, later, count + 1, p[r], a[r], b[r]);
    }
    return total;
  };
  return {
    settle(p, mean, eta, y, n) {
      const shift = balancingShift(eta, n, count);
      let value = 0;
      for (let r = 0; r < n; r++) {
        p[r] = logistic(eta[r] + shift);
        value -= softplus((1 - 2 * y[r]) * (eta[r] + shift));
      }
      return value - Math.log(include(mean, 0, p, p, p, n));
    },
    covariance: (out, p, a, n) => void include(out, 1, p, a, a, n),
    skew: (out, p, a, b, n) => void include(out, 2, p, a, b, n),
    draw(p, random) {
      const table = forward(p, p, p, p.length);
      const y = new Float64Array(p.length);
      let left = count;
      for (const r of indices(p.length).reverse()) {
        if (left === 0) break;
        y[r] = Number(random.uniform() * table[(r + 1) * width + 4 * left] < p[r] * table[r * width + 4 * (left - 1)]);
        left -= y[r];
      }
      return y;
    },
  };
}
