// Randomized quantile residuals (Dunn and Smyth 1996): standard normal under the model, whatever the family.
import { GlmmError, normalQuantile, type Random, sum } from "@glmm-select/core";
import { traitsOf } from "@glmm-select/families";
import type { FittedRows } from "./fitted-rows.js";
import { LEAST_TAIL, summedTail, type Tail } from "./summed-tail.js";

/** A row that fewer than `FEW` draws pass is drawn again, up to `MOST_DRAWS` times. */
const FEW = 10;
const MOST_DRAWS = 20_000;

/** The observed response's rank among draws, counting itself as one. */
function simulatedTail(fit: FittedRows, i: number, draws: number, random: Random): Tail {
  const { family, rows, eta, sizes, parametersOf } = fit;
  if (!family.sample) {
    const cause = `Quantile residuals need draws from the family "${family.name}", and it has no sampler.`;
    throw new GlmmError("unsupported", cause, "Give the family a sample function, or ask for deviance residuals.");
  }
  const [y, parameters] = [rows.observations.y[i], parametersOf(i)];
  let [above, equal, count] = [0, 1, 1];
  while (count < draws || (count < MOST_DRAWS && Math.min(above + equal, count - above) < FEW)) {
    const draw = family.sample(eta[i], parameters, sizes[i], random);
    if (draw > y) above++;
    else if (draw === y) equal++;
    count++;
  }
  return [above / count, equal / count];
}

/**
 * The residual of a row. Where neither a closed form nor a sum gives its distribution, at least `draws` draws do.
 * @internal
 */
export function quantileResidual(fit: FittedRows, random: Random, draws: number): (i: number) => number {
  const { family, rows, eta, sizes, mean, variance, parametersOf, boundParameters } = fit;
  const { y } = rows.observations;
  const { support, exponential } = traitsOf(family);
  if (exponential && support === "real" && variance) {
    return (i) => (y[i] - mean(i, eta[i])) * Math.sqrt(sizes[i] / variance(i, eta[i]));
  }
  const isCounted = support === "count" || support === "trials";
  const summed = isCounted && boundParameters ? summedTail(fit, boundParameters, support === "trials") : null;
  const tailOf = (i: number): Tail => {
    if (family.hazard) {
      // The mean is the cumulative hazard. A censored time lies anywhere in what is left.
      const survival = Math.exp(-mean(i, eta[i]));
      return y[i] > 0 ? [survival, 0] : [0, survival];
    }
    if (rows.sets) return y[i] > 0 ? [0, mean(i, eta[i])] : [mean(i, eta[i]), 1 - mean(i, eta[i])];
    const masses = family.probabilities?.(eta[i], parametersOf(i));
    if (masses) return [sum(masses.slice(y[i] + 1)), masses[y[i]]];
    return summed?.(i) ?? simulatedTail(fit, i, draws, random);
  };
  return (i) => {
    const [above, equal] = tailOf(i);
    return -normalQuantile(Math.min(1 - LEAST_TAIL, Math.max(LEAST_TAIL, above + random.uniform() * equal)));
  };
}
