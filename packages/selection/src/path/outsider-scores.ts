import { indices, sum } from "@glmm-select/core";
import { addCrossProduct, Matrix, withWorkspace } from "@glmm-select/linalg";
import { blockNorm } from "@glmm-select/optimize";
import { type Local, localizeScores } from "../refine/local.js";
import { partGradients } from "../refine/part-scores.js";
import { GroupScores, randomOffers, TRIAL_SDS } from "../refine/random-scores.js";
import type { Fitted } from "../search.js";
import { FIXED, isRandom, type Space } from "../space/space.js";
import { blockUnit } from "../space/unit.js";
import { isAllowed, multiplierOf } from "./costs.js";

/** The score of a candidate outside the model, on the penalty's scale. */
export interface OutsiderScore {
  readonly id: number;
  /** The norm of the gradient. */
  readonly slope: number;
  /** For a random candidate, whose gradient can vanish at zero: the gain at each of `TRIAL_SDS`. */
  readonly gains?: Float64Array;
}

/** At a fit, or from the approximation that the fit still has. Those that are `known` are not measured again. */
export function outsiderScores(
  space: Space,
  fitted: Fitted | Local,
  weights: Float64Array,
  known: readonly OutsiderScore[] = [],
): OutsiderScore[] {
  const multiplier = multiplierOf(space, fitted.parameters.family);
  const inside = new Set([...fitted.support.members, ...known.map(({ id }) => id)]);
  const outsiders = indices(space.candidates.length).filter((id) => !inside.has(id) && isAllowed(space, weights, id));
  const blocks = new Set(outsiders.map((id) => space.candidates[id].block).filter((block) => isRandom({ block })));
  return withWorkspace(() => {
    const rowScores = "estimate" in fitted ? fitted.estimate.rowScores : null;
    const needsLocal = blocks.size > 0 || !rowScores;
    const local = "objective" in fitted ? fitted : needsLocal ? localizeScores(space, fitted) : null;
    const scores = rowScores ? Matrix.from(rowScores) : (local?.objective.rowScores as Matrix);
    const all = rowScores || !local ? space.fixed.columns : local.rows.fixed;
    const slopes = addCrossProduct(Matrix.zeros(all.columns), 1 / multiplier, all, scores).values;
    const found = [...known];
    for (const id of outsiders) {
      const { block, columns } = space.candidates[id];
      if (block === FIXED) found.push({ id, slope: blockNorm(slopes, columns) });
    }
    for (const { id, gradient } of partGradients(space, fitted, outsiders)) {
      found.push({ id, slope: Math.hypot(...gradient) / multiplier });
    }
    for (const block of blocks) {
      if (!local) continue;
      const form = fitted.support.blocks.find((other) => other.block === block)?.form;
      const isIndependent = form?.pattern === "diagonal" || space.blocks[block].freedom === "form";
      for (const { id, columns, varianceGains } of randomOffers(
        { ...local, outsiders },
        block,
        new GroupScores(local, block),
      )) {
        const slope = isIndependent ? 0 : Math.hypot(...columns.flatMap(({ gradient }) => [...gradient])) / multiplier;
        // A slope frees its fixed effect from the penalty, which must not be what pays for it.
        const meanGain = sum(columns.map((column) => column.meanGain));
        found.push({ id, slope, gains: varianceGains.map((gain) => (gain - meanGain) / multiplier) });
      }
    }
    return found;
  });
}

/** The norm of a candidate's rows of L at each of `TRIAL_SDS`. */
export function trialSizes(space: Space, fitted: Fitted, id: number): number[] {
  const { block, columns } = space.candidates[id];
  const unit = blockUnit(space, block, fitted.parameters.family) * Math.sqrt(columns.length);
  return TRIAL_SDS.map((sd) => sd * unit);
}
