import type { Table } from "@glmm-select/core";
import { type Data, toTable } from "@glmm-select/formula";
import { withWorkspace } from "@glmm-select/linalg";
import { designFor, extendModel, withMap } from "@glmm-select/model";
import { searchAdditive } from "./additive/additive.js";
import { searchAdaptiveFence, withNoiseTerm } from "./fence/adaptive.js";
import { searchAll, searchFence } from "./fence/fence.js";
import { assemblePenalized, refittedModel, shrunkenModel } from "./finish.js";
import { keptByHierarchy, neededTerms } from "./needed.js";
import type { SearchName, SelectOptions } from "./options.js";
import type { Outcome } from "./outcome.js";
import { searchByPenalty } from "./path/strategy.js";
import { bestOf } from "./path/walk.js";
import { resolvePlan, rivalPlans } from "./plan.js";
import { describeSelection, type SelectedModel } from "./record.js";
import { buildSpace, type Space } from "./space/space.js";
import { searchSpikeSlab } from "./spike-slab/spike-slab.js";

const SEARCHES: Readonly<Record<SearchName, (space: Space, table: Table) => Outcome>> = {
  path: searchByPenalty,
  backward: searchByPenalty,
  "two-stage": searchByPenalty,
  threshold: searchByPenalty,
  all: searchAll,
  fence: searchFence,
  "adaptive-fence": searchAdaptiveFence,
  additive: searchAdditive,
  "spike-slab": searchSpikeSlab,
};

/** Finds which of the formula's fixed and random terms belong, and returns that model fitted. */
export function select(formula: string, data: Data, options: SelectOptions = {}): SelectedModel {
  const plan = resolvePlan(options);
  const table = toTable(data);
  const design = designFor(formula, table, options);

  // The candidates' columns are released before the final fit needs its own.
  const found = withWorkspace(() => {
    // One hash map is enough to choose by, and the refit averages them all.
    const offered = plan.refit ? withMap(design, 0) : design;
    const space = buildSpace(plan.search === "adaptive-fence" ? withNoiseTerm(offered, plan) : offered, plan);
    const rivals = rivalPlans(plan, space.fixed.kept.length > space.rows.count);
    const outcome = bestOf(rivals.map((rival) => SEARCHES[plan.search]({ ...space, plan: rival }, table)));
    const { search, step, chosen, warnings = [] } = outcome;
    return {
      selection: describeSelection(outcome, design),
      needed: neededTerms(outcome),
      shrunken: plan.refit
        ? null
        : outcome.isSolved
          ? assemblePenalized(search, chosen)
          : step && shrunkenModel(search, step),
      formula: search.write(chosen.support),
      warnings: [...space.warnings, ...warnings],
      priorSd: search.priorSd,
    };
  });

  const model =
    found.shrunken ?? refittedModel(designFor(found.formula, table, options, design.droppedRows), plan, found.priorSd);
  return extendModel(model, {
    warnings: [...found.warnings, ...model.warnings],
    selection: { ...found.selection, keptByHierarchy: keptByHierarchy(found.needed, model) },
  });
}
