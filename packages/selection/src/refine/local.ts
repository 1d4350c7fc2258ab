import { LaplaceObjective } from "@glmm-select/likelihoods";
import type { Space } from "../space/space.js";
import { problemOf } from "../space/support.js";
import { effectUnit } from "../space/unit.js";
import type { Point } from "../space/warm-start.js";

/** Laplace's approximation at a fitted model, from which the worth of other models is predicted without fitting them. */
export interface Local extends Point {
  readonly space: Space;
  readonly objective: LaplaceObjective;
  /** The unit of the linear predictor. */
  readonly scale: number;
  /** The candidates that the model lacks. */
  readonly outsiders: readonly number[];
}

/** Allocates in the caller's workspace. */
export function localize(space: Space, { support, parameters }: Point): Local {
  const objective = LaplaceObjective.at(problemOf(space, support), parameters, 1e-8);
  const inside = new Set(support.members);
  const outsiders = [...space.candidates.keys()].filter((id) => !inside.has(id));
  const scale = effectUnit(space, parameters.family);
  return { space, support, parameters, objective, scale, outsiders };
}
