// Maximizing on the iterative solver, whose value and gradient are separate estimates and so disagree a little.

import { dot } from "@glmm-select/core";
import { type MaximizeOptions, type Maximum, maximize, type Objective } from "@glmm-select/optimize";
import type { Estimate } from "../problem/likelihood.js";
import type { Problem } from "../problem/problem.js";
import type { RandomSystem } from "../system/random-system.js";

/** The probes' noise moves the estimates further than this gain would. */
const TOLERANCE = 1e-5;
/** Up to this change in the log-likelihood, the gradient measures a step better than the values do. */
const SMALL_CHANGE = 20;

/** @internal */
export function isIterative({ blocks }: Pick<Problem, "blocks">): boolean {
  const groupings = new Set(blocks.map(({ grouping }) => grouping));
  return groupings.size > 1 && [...groupings].every(({ probeSeed, prior }) => probeSeed !== undefined && !prior);
}

/** Finds where the estimated gradient vanishes. Small steps are judged by integrating it along them. */
export function maximizeEstimated(objective: Objective, start: Float64Array, options: MaximizeOptions = {}): Maximum {
  let last: { x: Float64Array; gradient: Float64Array; value: number; integrated: number } | undefined;
  const integrated: Objective = {
    curvature: () => objective.curvature(),
    evaluate(x, gradient) {
      const value = objective.evaluate(x, gradient);
      if (!Number.isFinite(value)) return value;
      const before = last ?? { x, gradient, value, integrated: value };
      const step = x.map((own, j) => own - before.x[j]);
      const slopes = [dot(before.gradient, step), dot(gradient, step)];
      const change = slopes.every((slope) => Math.abs(slope) < SMALL_CHANGE)
        ? (slopes[0] + slopes[1]) / 2
        : value - before.value;
      last = { x: x.slice(), gradient: gradient.slice(), value, integrated: before.integrated + change };
      return last.integrated;
    },
  };
  const maximum = maximize(integrated, start, { ...options, tolerance: Math.max(TOLERANCE, options.tolerance ?? 0) });
  return { ...maximum, value: maximum.value === -Infinity ? maximum.value : (last?.value ?? maximum.value) };
}

/** The figures that a fit on `system` reports, if its log-likelihood is an estimate. */
export function solverDiagnostics({ solver }: RandomSystem): Pick<Estimate, "diagnostics"> {
  return solver.logDeterminantError ? { diagnostics: { logLikError: solver.logDeterminantError() / 2 } } : {};
}
