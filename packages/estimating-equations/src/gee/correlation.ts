// Working correlations, estimated from the residuals within clusters.
import { dot, GlmmError, indices, sum } from "@glmm-select/core";
import { at, Cholesky, type Dense, dense, outerProduct, submatrix, symmetricEigen } from "@glmm-select/linalg";

/** The rows of one cluster in order of time, and each one's position among the times. */
export interface Cluster {
  readonly rows: Int32Array;
  readonly occasions: readonly number[];
}

export interface Working {
  /** Replaces a cluster's `values` by C^-1 times them, where C C' is its working correlation. */
  whiten(values: Float64Array, cluster: Cluster): void;
  readonly alpha?: number;
  /** Between the times. */
  readonly matrix?: Dense;
  /** Whether some cluster's matrix had to be made positive definite. */
  isRepaired?: boolean;
}

/** `residuals` has an array for each cluster, and a mean square of 1. */
export type Correlation = (
  clusters: readonly Cluster[],
  residuals: readonly Float64Array[],
  times: readonly number[],
) => Working;

function refuseIndefinite(name: string): never {
  const hint = 'Use a simpler correlation, such as "independence": the sandwich errors stay valid.';
  throw new GlmmError("invalid-correlation", `The ${name} working correlation is not positive definite.`, hint);
}

export const independence: Correlation = () => ({ whiten() {} });

export const exchangeable: Correlation = (_, residuals) => {
  const pairs = sum(residuals.map(({ length }) => length * (length - 1)));
  const alpha = pairs && sum(residuals.map((r) => sum(r) ** 2 - dot(r, r))) / pairs;
  if (!(alpha < 1) || residuals.some(({ length }) => 1 + (length - 1) * alpha <= 0)) refuseIndefinite("exchangeable");
  return {
    alpha,
    whiten(values) {
      const [mean, within] = [sum(values) / values.length, Math.sqrt(1 - alpha)];
      const between = mean / Math.sqrt(1 + (values.length - 1) * alpha);
      for (let j = 0; j < values.length; j++) values[j] = (values[j] - mean) / within + between;
    },
  };
};

/** The rho from `least` to 1 that minimizes the sum over the pairs of (product - rho^lag)^2. */
function fitDecay(byLag: ReadonlyMap<number, readonly [total: number, count: number]>, least: number): number {
  const overLags = (term: (lag: number, total: number, count: number) => number): number => {
    let result = 0;
    for (const [lag, [total, count]] of byLag) result += term(lag, total, count);
    return result;
  };
  const loss = (rho: number): number => overLags((lag, total, count) => rho ** lag * (count * rho ** lag - 2 * total));
  const step = (1 - least) / 40;
  const losses = indices(41).map((k) => loss(least + k * step));
  const nearest = least + step * losses.indexOf(Math.min(...losses));
  let [low, high] = [Math.max(least, nearest - step), Math.min(1, nearest + step)];
  for (let halving = 0; halving < 45; halving++) {
    const rho = (low + high) / 2;
    if (overLags((lag, total, count) => lag * rho ** (lag - 1) * (count * rho ** lag - total)) > 0) high = rho;
    else low = rho;
  }
  return (low + high) / 2;
}

export const autoregressive: Correlation = (clusters, residuals, times) => {
  const gaps = clusters.flatMap(({ occasions }) =>
    occasions.slice(1).map((own, j) => times[own] - times[occasions[j]]),
  );
  if (gaps.length === 0) return { alpha: 0, whiten() {} };
  // In units of the typical gap, the search is the same whatever the unit of time.
  const unit = Float64Array.from(gaps).sort()[Math.floor((gaps.length - 1) / 2)];
  const lagOf = (from: number, to: number): number => Math.round((1e9 * (times[to] - times[from])) / unit) / 1e9;
  const byLag = new Map<number, readonly [number, number]>();
  for (const [c, { occasions }] of clusters.entries()) {
    for (let k = 1; k < occasions.length; k++) {
      for (let j = 0; j < k; j++) {
        const lag = lagOf(occasions[j], occasions[k]);
        const [total, count] = byLag.get(lag) ?? [0, 0];
        byLag.set(lag, [total + residuals[c][j] * residuals[c][k], count + 1]);
      }
    }
  }
  const rho = fitDecay(byLag, [...byLag.keys()].every(Number.isInteger) ? -1 : 0);
  if (Math.abs(rho) > 1 - 1e-9) refuseIndefinite("ar1");
  return {
    alpha: Math.sign(rho) * Math.abs(rho) ** (1 / unit),
    whiten(values, { occasions }) {
      for (let j = values.length - 1; j > 0; j--) {
        const link = rho ** lagOf(occasions[j - 1], occasions[j]);
        values[j] = (values[j] - link * values[j - 1]) / Math.sqrt(1 - link * link);
      }
    },
  };
};

/** For each pair of times, the mean product over the clusters seen at both. */
function meanProducts(...[clusters, residuals, { length: size }]: Parameters<Correlation>): Dense {
  const [totals, counts] = [new Float64Array(size * size), new Float64Array(size * size)];
  for (const [c, { occasions }] of clusters.entries()) {
    for (const [j, first] of occasions.entries()) {
      for (const [k, second] of occasions.entries()) {
        totals[first + second * size] += residuals[c][j] * residuals[c][k];
        counts[first + second * size]++;
      }
    }
  }
  return { rows: size, columns: size, values: totals.map((total, k) => total / (counts[k] || 1)) };
}

/** Factors `matrix` once for each pattern of times. `repair` is given any part that is not positive definite. */
function byPattern(matrix: Dense, repair: (part: Dense) => Dense): Working {
  const factors = new Map<string, Cholesky>();
  const byCluster = new Map<Cluster, Cholesky>();
  const factorFor = ({ occasions }: Cluster): Cholesky => {
    let factor = factors.get(`${occasions}`) ?? new Cholesky(submatrix(matrix, occasions), 1e-8);
    if (factor.dropped.length > 0) {
      factor = new Cholesky(repair(submatrix(matrix, occasions)));
      working.isRepaired = true;
    }
    factors.set(`${occasions}`, factor);
    return factor;
  };
  const working: Working = {
    matrix,
    whiten(values, cluster) {
      const factor = byCluster.get(cluster) ?? factorFor(cluster);
      byCluster.set(cluster, factor);
      values.set(factor.forward(values));
    },
  };
  return working;
}

export const unstructured: Correlation = (...given) => {
  const products = meanProducts(...given);
  const matrix = dense(products.rows, products.rows, (i, j) => (i === j ? 1 : at(products, i, j)));
  return byPattern(matrix, () => refuseIndefinite("unstructured"));
};

/** Iterative weighted least squares: each time also has its own variance. */
export const freeCovariance: Correlation = (...given) =>
  byPattern(meanProducts(...given), (part) => {
    const { values, vectors } = symmetricEigen(part);
    const roots = values.map((value) => Math.sqrt(Math.max(value, 1e-6 * values[0])));
    return outerProduct(dense(part.rows, part.rows, (i, j) => at(vectors, i, j) * roots[j]));
  });
