import { indices } from "@glmm-select/core";
import { LaplaceObjective } from "@glmm-select/likelihoods";
import { type CandidateRows, condensedRows, stackedRows } from "../space/candidate-rows.js";
import type { Space } from "../space/space.js";
import type { Point } from "../space/warm-start.js";

/** Laplace's approximation at a fitted model, from which the worth of other models is predicted without fitting them. */
export interface Local extends Point {
  readonly space: Space;
  readonly objective: LaplaceObjective;
  /** Those of the objective. */
  readonly rows: CandidateRows;
  /** The candidates that the model lacks. */
  readonly outsiders: readonly number[];
}

/** From an objective that was last evaluated at `point`. */
export function localAt(space: Space, point: Point, objective: LaplaceObjective, rows: CandidateRows): Local {
  const { support, parameters } = point;
  const inside = new Set(support.members);
  const outsiders = [...space.candidates.keys()].filter((id) => !inside.has(id));
  return { space, support, parameters, objective, rows, outsiders };
}

function localizeOn(space: Space, point: Point, rows: CandidateRows): Local {
  return localAt(space, point, LaplaceObjective.at(rows.problem, point.parameters, 1e-8), rows);
}

/** On every row of the data. Allocates in the caller's workspace. */
export function localize(space: Space, point: Point): Local {
  const blocks = point.support.blocks.map(({ block }) => block);
  return localizeOn(space, point, stackedRows(space, point.support, blocks));
}

/** On as few rows as give the score test of every candidate. */
export function localizeScores(space: Space, point: Point): Local {
  const { support } = point;
  return localizeOn(
    space,
    point,
    condensedRows(space, support) ?? stackedRows(space, support, indices(space.blocks.length)),
  );
}
