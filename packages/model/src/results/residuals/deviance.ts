import { GlmmError, indices } from "@glmm-select/core";
import { predictorScale } from "@glmm-select/families";
import { Matrix, withWorkspace } from "@glmm-select/linalg";
import type { FittedRows } from "./fitted-rows.js";

const MOST_STEPS = 200;
const SETTLED = 1e-13;

/**
 * For each row, the signed root of twice the log-density that it would gain from a predictor of its own. That
 * predictor is found by Newton's method on all the rows at once, each with its own bound on the step.
 */
export function devianceResiduals({ family, rows, eta, mean, boundParameters }: FittedRows): Float64Array {
  return withWorkspace(() => {
    const conditional = family.bind(rows.observations);
    if (conditional.coupling || !boundParameters) {
      const cause = "Deviance residuals need independent rows, and for a family with several parts an unpenalized fit.";
      throw new GlmmError("unsupported", cause, "Ask for Pearson or quantile residuals.");
    }
    const n = eta.length;
    const [terms, trial] = [Matrix.zeros(n, 4), Matrix.from(eta)];
    conditional.evaluate(terms, trial, boundParameters);
    const [start, best, position] = [terms.toArray(), terms.toArray(), eta.slice()];
    const reach = new Float64Array(n).fill(predictorScale(family, boundParameters));
    let open = indices(n);
    for (let step = 0; step < MOST_STEPS && open.length > 0; step++) {
      const next = trial.values;
      open = open.filter((i) => {
        const [score, weight] = [best[i + n], best[i + 2 * n]];
        const move = Math.sign(score) * Math.min(reach[i], weight > 0 ? Math.abs(score) / weight : Infinity);
        next[i] = position[i] + move;
        return score * move > SETTLED;
      });
      conditional.evaluate(terms, trial, boundParameters);
      const { values } = terms;
      for (const i of open) {
        const isBetter = values[i] > best[i] && Number.isFinite(values[i] + values[i + n]);
        reach[i] = Math.abs(trial.values[i] - position[i]) * (isBetter ? 2 : 0.25);
        if (!isBetter) continue;
        position[i] = trial.values[i];
        for (let k = 0; k < 3; k++) best[i + k * n] = values[i + k * n];
      }
    }
    // Some links fall as the predictor rises.
    const direction = (i: number): number => mean(i, eta[i] + (position[i] - eta[i]) / 2) - mean(i, eta[i]);
    return position.map((_, i) => Math.sign(direction(i)) * Math.sqrt(2 * (best[i] - start[i])));
  });
}
