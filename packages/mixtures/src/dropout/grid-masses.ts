// The best masses on a large grid. Few cells hold any, so they are solved for on a working set that violators join.
import { indices } from "@glmm-select/core";
import { bestMasses } from "@glmm-select/likelihoods";
import { addCrossProduct, addProduct, exp, Matrix, withWorkspace } from "@glmm-select/linalg";

const MOST_ENTRANTS = 24;
const MOST_ROUNDS = 100;
const SETTLED = 1e-8;
/** Keeps products of small numbers clear of denormals. */
const LOG_FLOOR = -300;

/** F over each subject's largest. */
function relativeLikelihoods(logF: Matrix): Matrix {
  const { rows: n, values: from } = logF;
  const result = Matrix.zeros(n, logF.columns);
  const [to, top] = [result.values, new Float64Array(n).fill(-Infinity)];
  for (let j = 0; j < from.length; j += n) for (let i = 0; i < n; i++) if (from[j + i] > top[i]) top[i] = from[j + i];
  for (let j = 0; j < from.length; j += n)
    for (let i = 0; i < n; i++) to[j + i] = Math.max(LOG_FLOOR, from[j + i] - top[i]);
  return exp(result, result);
}

/** With each cell's mean of F / L, which at the best masses is at most 1. */
export function bestGridMasses(logF: Matrix, start: readonly number[]): { masses: number[]; ratios: Float64Array } {
  const { rows: n, columns: count } = logF;
  return withWorkspace(() => {
    const f = relativeLikelihoods(logF);
    let masses = [...start];
    for (let round = 0; ; round++) {
      const inverse = addProduct(Matrix.zeros(n), 1, f, Matrix.from(masses));
      inverse.values.set(inverse.values.map((marginal) => 1 / marginal));
      const ratios = addCrossProduct(Matrix.zeros(count), 1 / n, f, inverse).toArray();
      const entrants = indices(count)
        .filter((c) => masses[c] === 0 && ratios[c] > 1 + SETTLED)
        .sort((a, b) => ratios[b] - ratios[a])
        .slice(0, MOST_ENTRANTS);
      if ((round > 0 && entrants.length === 0) || round === MOST_ROUNDS) return { masses, ratios };
      const working = [...indices(count).filter((c) => masses[c] > 0), ...entrants];
      // A subject whom the present cells cannot explain would stall Newton's step, so the entrants start with some mass.
      const share = ratios[entrants[0]] > 2 ? 1e-3 : 0;
      const from = working.map((c) => (1 - share) * masses[c] + share / working.length);
      const found = withWorkspace(() => bestMasses(logF.pick(working), from));
      const isStalled = round > 0 && entrants.every((c) => found[working.indexOf(c)] === 0);
      masses = masses.map(() => 0);
      for (const [k, c] of working.entries()) masses[c] = found[k];
      if (isStalled) return { masses, ratios };
    }
  });
}
