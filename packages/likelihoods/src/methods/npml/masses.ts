import { indices, sum } from "@glmm-select/core";
import {
  addGram,
  apply,
  Cholesky,
  type Dense,
  exp,
  Matrix,
  submatrix,
  toDense,
  total,
  withWorkspace,
} from "@glmm-select/linalg";
import { mix } from "./clusters.js";

const MOST_STEPS = 30;
/** Caps log F / L, so that a point which one cluster badly needs cannot swamp the normal equations. */
const LARGEST_RATIO = 25;
const LEAST_RATIO = -100;

/** Minimizes x'G x / 2 - sum(x) over x >= 0, by Lawson and Hanson's active sets, from the `likely` one. */
function nonNegativeMinimum(gram: Dense, likely: readonly number[]): Float64Array {
  const n = gram.rows;
  const x = new Float64Array(n);
  const scales = indices(n).map((j) => Math.sqrt(gram.values[j * (n + 1)]));
  let active = [...likely];
  while (active.length > 0) {
    const target = new Cholesky(submatrix(gram, active)).solve(active.map(() => 1));
    if (target.every((value) => value > 0)) {
      for (const [a, j] of active.entries()) x[j] = target[a];
      break;
    }
    active = active.filter((_, a) => target[a] > 0);
  }
  const barred = new Set<number>();
  for (let round = 0; round < 5 * n; round++) {
    const slopes = apply(gram, x).map((value, j) => (x[j] > 0 || barred.has(j) ? 0 : (1 - value) / scales[j]));
    const entrant = slopes.indexOf(Math.max(...slopes));
    if (!(slopes[entrant] > 1e-12)) break;
    active.push(entrant);
    for (;;) {
      const target = new Cholesky(submatrix(gram, active)).solve(active.map(() => 1));
      const limits = active.map((j, a) => (target[a] > 0 ? 1 : x[j] / (x[j] - target[a]) || 0));
      const length = Math.min(1, ...limits);
      for (const [a, j] of active.entries())
        x[j] = target[a] <= 0 && limits[a] === length ? 0 : x[j] + length * (target[a] - x[j]);
      active = active.filter((j) => x[j] > 0);
      if (length === 1) break;
    }
    if (x[entrant] === 0) barred.add(entrant);
  }
  return x;
}

/**
 * The masses that maximize sum log (F masses), by constrained Newton steps (Wang 2007). Needless ones become zero.
 * @internal
 */
export function bestMasses(logF: Matrix, start: readonly number[]): number[] {
  const { rows: n, columns: count } = logF;
  return withWorkspace(() => {
    const [work, logMarginals] = [Matrix.zeros(n, count), Matrix.zeros(n)];
    let masses = [...start];
    let value = mix(work, logMarginals, logF, masses);
    for (let step = 0; step < MOST_STEPS; step++) {
      const [to, from, marginals] = [work.values, logF.values, logMarginals.values];
      for (let j = 0; j < to.length; j += n)
        for (let i = 0; i < n; i++)
          to[j + i] = Math.max(LEAST_RATIO, Math.min(LARGEST_RATIO, from[j + i] - marginals[i]));
      exp(work, work);
      for (let j = 0; j < to.length; j++) to[j] -= 2;
      const gram = toDense(addGram(Matrix.zeros(count, count), 1 / n, work));
      const held = indices(count).filter((k) => masses[k] > 0);
      const solution = nonNegativeMinimum({ ...gram, values: gram.values.map((entry) => entry + 1) }, held);
      const target = solution.map((mass) => mass / sum(solution));
      const slope = sum(masses.map((mass, k) => (target[k] - mass) * total(work.column(k))));
      if (!(slope > 1e-13)) break;

      let [trial, next] = [masses, -Infinity];
      for (let length = 1; length > 1e-9; length /= 2) {
        trial = masses.map((mass, k) => (1 - length) * mass + length * target[k]);
        next = mix(work, logMarginals, logF, trial);
        if (next >= value + (length * slope) / 3 - 1e-13 * Math.abs(value)) break;
      }
      if (!(next >= value - 1e-13 * Math.abs(value))) break;
      [masses, value] = [trial, next];
      if (slope < 1e-9) break;
    }
    return masses;
  });
}
