import { type CondensedRows, LaplaceObjective } from "@glmm-select/likelihoods";
import type { Matrix } from "@glmm-select/linalg";
import { condensedFor } from "../space/shared.js";
import type { Space } from "../space/space.js";
import { problemOf } from "../space/support.js";
import { effectUnit } from "../space/unit.js";
import type { Point } from "../space/warm-start.js";

/** Laplace's approximation at a fitted model, from which the worth of other models is predicted without fitting them. */
export interface Local extends Point {
  readonly space: Space;
  readonly objective: LaplaceObjective;
  /** The objective's rows, unless they are the data's. */
  readonly condensed: CondensedRows | null;
  /** Every fixed column, on the objective's rows. */
  readonly fixed: Matrix;
  /** The unit of the linear predictor. */
  readonly scale: number;
  /** The candidates that the model lacks. */
  readonly outsiders: readonly number[];
}

/** From an objective that was last evaluated at `point`. */
export function localAt(
  space: Space,
  point: Point,
  objective: LaplaceObjective,
  condensed: CondensedRows | null,
): Local {
  const { support, parameters } = point;
  const fixed = condensed?.fixed ?? space.fixed.columns;
  const inside = new Set(support.members);
  const outsiders = [...space.candidates.keys()].filter((id) => !inside.has(id));
  const scale = effectUnit(space, parameters.family);
  return { space, support, parameters, objective, condensed, fixed, scale, outsiders };
}

/** On the data's rows, unless others are given. Allocates in the caller's workspace. */
export function localize(space: Space, point: Point, condensed: CondensedRows | null = null): Local {
  const objective = LaplaceObjective.at(problemOf(space, point.support, condensed), point.parameters, 1e-8);
  return localAt(space, point, objective, condensed);
}

/** On as few rows as give the same score tests. */
export function localizeScores(space: Space, point: Point): Local {
  return localize(space, point, condensedFor(space, point.support.blocks));
}
