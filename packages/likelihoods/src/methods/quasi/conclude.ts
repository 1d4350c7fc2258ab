import type { Dense } from "@glmm-select/linalg";
import { effectsOf } from "../../driver/effects.js";
import { canDiverge, divergentDirections } from "../../driver/separation.js";
import type { Estimate } from "../../problem/likelihood.js";
import { loadingsOf } from "../../problem/problem.js";
import type { WorkingModel } from "./working-model.js";

/** What a solved working model says of an estimate. `others` is as `packedCovariance` takes it. */
export function concludeWorking(
  model: WorkingModel,
  covariance: readonly Float64Array[],
  others: Dense | null,
): Omit<Estimate, "logLik" | "converged" | "iterations"> {
  const { problem, system } = model;
  const { fixed, family } = model.centre;
  return {
    parameters: { fixed, covariance, family },
    vcov: others && model.packedCovariance(others),
    effects: effectsOf(system, loadingsOf(problem.blocks, covariance), model.u),
    divergent: canDiverge(problem) ? divergentDirections(problem, model.score, model.weight) : undefined,
    rowScores: null,
    warnings: [],
  };
}
