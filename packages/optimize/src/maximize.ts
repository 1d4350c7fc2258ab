import { indices } from "@glmm-select/core";
import { type Dense, submatrix } from "@glmm-select/linalg";
import { ascend, type MaximizeOptions, type Maximum, STALE_GAIN, TOLERANCE } from "./ascend.js";
import { type BlockPenalty, blockCosts, type Objective } from "./objective.js";

const MOST_PASSES = 300;

/**
 * Maximizes over the first `split` coordinates and over the rest in turn, with the multiplier renewed between. The
 * fixed point can be a saddle of the objective at any one multiplier, so joint steps would run away from it.
 */
function alternate(
  objective: Objective,
  start: Float64Array,
  penalty: BlockPenalty,
  split: number,
  options: MaximizeOptions,
): Maximum {
  const x = start.slice();
  const gradient = new Float64Array(x.length);
  let value = objective.evaluate(x.slice(), gradient);

  // The two parts share one curvature, until a large gain or a second request from one climb shows it to be stale.
  let shared: Dense | undefined;

  const improve = (first: number, end: number): Maximum & { gain: number } => {
    let isFirstRequest = true;
    const part: Objective = {
      evaluate(own, ownGradient) {
        if (own.some((entry, j) => entry !== x[first + j])) {
          x.set(own, first);
          value = objective.evaluate(x.slice(), gradient);
        }
        ownGradient.set(gradient.subarray(first, end));
        return value;
      },
      curvature() {
        if (!shared || !isFirstRequest) shared = objective.curvature();
        isFirstRequest = false;
        return submatrix(shared, indices(end - first, first));
      },
    };
    const multiplier = penalty.multiplier(x);
    const blocks = penalty.blocks
      .filter(({ coordinates }) => coordinates[0] >= first && coordinates[0] < end)
      .map((block) => ({ ...block, coordinates: block.coordinates.map((j) => j - first) }));
    const from = x.slice(first, end);
    const before = value - multiplier * blockCosts(blocks, from);
    const best = ascend(part, from, { ...options, penalty: { blocks, multiplier: () => multiplier } });
    return { ...best, gain: best.value - multiplier * blockCosts(blocks, best.x) - before };
  };

  let iterations = 0;
  for (let pass = 0; pass < MOST_PASSES; pass++) {
    const [leading, trailing] = [improve(0, split), improve(split, x.length)];
    if (trailing.gain > STALE_GAIN) shared = undefined;
    iterations += leading.iterations + trailing.iterations;
    const converged = leading.converged && trailing.converged;
    if (!converged || trailing.gain < (options.tolerance ?? TOLERANCE))
      return { x, value: trailing.value, gradient, converged, iterations };
  }
  return { x, value, gradient, converged: false, iterations };
}

/** The maximum of a smooth objective less any penalty. The objective's last evaluation is at the point returned. */
export function maximize(objective: Objective, start: Float64Array, options: MaximizeOptions = {}): Maximum {
  const { penalty } = options;
  if (penalty?.split === undefined || penalty.blocks.length === 0) return ascend(objective, start, options);
  return alternate(objective, start, penalty, penalty.split, options);
}
