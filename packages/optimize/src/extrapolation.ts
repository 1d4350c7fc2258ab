// Anderson extrapolation of coordinate ascent (Bertrand and Massias 2021), which crawls along a narrow ridge.
import { dot, indices, sum } from "@glmm-select/core";
import { Cholesky, dense } from "@glmm-select/linalg";

/** A point of a quadratic model, with the model's gradient there. */
export interface Iterate {
  readonly x: Float64Array;
  readonly slope: Float64Array;
}

const RIDGE = 1e-12;

/** The combination of all but the first iterate, with weights that sum to 1, under which the steps most nearly cancel. */
export function extrapolate([first, ...iterates]: readonly Iterate[]): Iterate {
  const steps = iterates.map(({ x }, k) => x.map((value, j) => value - (iterates[k - 1] ?? first).x[j]));
  const gram = dense(steps.length, steps.length, (i, j) => dot(steps[i], steps[j]) * (i === j ? 1 + RIDGE : 1));
  const weights = new Cholesky(gram, 1e-15).solve(steps.map(() => 1));
  const total = sum(weights);
  const blend = (part: keyof Iterate): Float64Array => {
    // Differences from the last iterate keep large weights from magnifying rounding.
    const last = iterates[iterates.length - 1][part];
    const result = last.slice();
    for (const k of indices(iterates.length - 1)) {
      const [own, weight] = [iterates[k][part], weights[k] / total];
      for (let j = 0; j < result.length; j++) result[j] += weight * (own[j] - last[j]);
    }
    return result;
  };
  return { x: blend("x"), slope: blend("slope") };
}
