import { createRandom } from "@glmm-select/core";
import { type Problem, pack, startingValues } from "@glmm-select/likelihoods";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, type Model, prepare, resolveSettings } from "@glmm-select/model";
import type { Objective } from "@glmm-select/optimize";
import { expectClose, loadData, numericGradient } from "@glmm-select/testing";
import type { FitOptions } from "glmm-select";

/** Runs `work` on a data set's problem, at a point near its starting values. */
export function onProblem<T>(
  name: string,
  formula: string,
  options: FitOptions,
  work: (problem: Problem, x: Float64Array) => T,
): T {
  return withWorkspace(() => {
    const { problem } = prepare(designFor(formula, loadData(name), options), resolveSettings(options));
    const random = createRandom(3);
    return work(
      problem,
      pack(startingValues(problem)).map((value) => value + 0.1 * random.normal()),
    );
  });
}

export function expectExactGradient(objective: Objective, x: Float64Array): void {
  const gradient = new Float64Array(x.length);
  objective.evaluate(x, gradient);
  const numeric = numericGradient((at) => objective.evaluate(at, new Float64Array(x.length)), x);
  expectClose(gradient, numeric, 1e-6 * Math.max(1, ...numeric.map(Math.abs)), "gradient");
}

export const estimates = (model: Model): number[] => model.fixed.map(({ estimate }) => estimate);
export const errors = (model: Model): (number | null)[] => model.fixed.map(({ se }) => se);
export const variances = (model: Model): number[] => model.random.flatMap(({ sd }) => sd.map((value) => value ** 2));
export const codes = (model: Model): string[] => model.warnings.map(({ code }) => code);

export const CBPP = "cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)";
export const TOENAIL = "outcome ~ treatment * time + (1 | patientID)";
